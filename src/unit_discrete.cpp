// One of the two units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "hmm.cpp"
#include "lagged_design.cpp"
#include "marma.cpp"
#include "residuals.cpp"
// NOLINTEND(bugprone-suspicious-include)
