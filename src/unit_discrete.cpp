// One of the two units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "hmm.cpp"
#include "lagged_design.cpp"
#include "regime_fit.cpp"
#include "regime_questions.cpp"
#include "residuals.cpp"
// NOLINTEND(bugprone-suspicious-include)
