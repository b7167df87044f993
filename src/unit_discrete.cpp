// One of the units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "hmm.cpp"
#include "marma.cpp"
// NOLINTEND(bugprone-suspicious-include)
