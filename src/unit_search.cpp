// One of the units that Makevars compiles.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "bridge.cpp"
#include "memory.cpp"
#include "posterior_bridge.cpp"
#include "search_bridge.cpp"
#include "starts.cpp"
#include "stream_path.cpp"
#include "summaries.cpp"
#include "tables.cpp"
// NOLINTEND(bugprone-suspicious-include)
