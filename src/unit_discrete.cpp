// One of the two units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "hmm.cpp"
#include "marma.cpp"
#include "partitions.cpp"
#include "residuals.cpp"
#include "tables.cpp"
// NOLINTEND(bugprone-suspicious-include)
