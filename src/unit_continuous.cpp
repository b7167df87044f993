// One of the two units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "batch_bridge.cpp"
#include "bridge.cpp"
#include "engine.cpp"
#include "lgssm_fit.cpp"
#include "lgssm_questions.cpp"
#include "memory.cpp"
#include "online_bridge.cpp"
#include "posterior_bridge.cpp"
#include "search_bridge.cpp"
#include "sparse_fit.cpp"
#include "sparse_questions.cpp"
#include "starts.cpp"
#include "stream_path.cpp"
#include "summaries.cpp"
#include "tables.cpp"
// NOLINTEND(bugprone-suspicious-include)
