// One of the units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "lgssm_fit.cpp"
#include "lgssm_questions.cpp"
#include "sparse_fit.cpp"
#include "sparse_questions.cpp"
// NOLINTEND(bugprone-suspicious-include)
