// Checks of what R has passed.
#ifndef LATENTTS_CORE_REQUIRE_H
#define LATENTTS_CORE_REQUIRE_H

#include <stdexcept>
#include <string>

namespace latentts {

// R validates all input first. These checks only keep a slip from crashing.
inline void require(bool holds, const char* what) {
  if (holds) return;
  throw std::invalid_argument(std::string("latentts: internal error: ") + what);
}

}  // namespace latentts

#endif
