// One of the two units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "hmm.cpp"
#include "marma.cpp"
#include "residuals.cpp"
// NOLINTEND(bugprone-suspicious-include)
