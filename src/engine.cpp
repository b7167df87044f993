// What the engine takes from the R process: threads, lanes and interrupts.
#ifndef _WIN32
#include <unistd.h>
#endif

#include "bridge.h"
#include "core/lanes.h"

namespace latentts {

// Rcpp's own check would turn a time limit's error into an interrupt.
void check_host_interrupt() {
  Rcpp::unwindProtect([] {
    R_CheckUserInterrupt();
    return R_NilValue;
  });
}

namespace {

#ifdef _WIN32
bool is_forked() { return false; }
#else
const pid_t loading_process = getpid();

// A child that was the first to load this library is known only to `parallel`.
bool is_forked() {
  if (getpid() != loading_process) return true;
  const Rcpp::Function is_loaded("isNamespaceLoaded", R_BaseEnv);
  if (!Rcpp::as<bool>(is_loaded("parallel"))) return false;
  SEXP is_child = Rcpp::Environment::namespace_env("parallel").get("isChild");
  return Rf_isFunction(is_child) == TRUE &&
         Rcpp::as<bool>(Rcpp::Function(is_child)());
}
#endif

}  // namespace

Index configure(const Rcpp::List& options) {
  lane_limit = Rcpp::as<int>(options["lanes"]);
  const Index threads = usable_threads(Rcpp::as<int>(options["threads"]));
  // A fork copies OpenMP's record of its threads but not the threads, so a team
  // would wait for ever. Any package may have started them.
  return threads > 1 && is_forked() ? 1 : threads;
}

}  // namespace latentts

// [[Rcpp::export(rng = false)]]
int cpp_lane_count(const Rcpp::List& options) {
  latentts::configure(options);
  return static_cast<int>(latentts::lane_count());
}

// What `configure()` takes; NULL if `threads` or one of R's options is wrong.
// [[Rcpp::export(rng = false)]]
SEXP cpp_engine_options(SEXP threads) {
  const auto option = [](const char* name) {
    return Rf_GetOption1(Rf_install(name));
  };
  const auto count = [](SEXP x, int unset) {
    if (x == R_NilValue) return unset;
    const bool is_number = Rf_isReal(x) != FALSE || Rf_isInteger(x) != FALSE;
    const double value = is_number && Rf_xlength(x) == 1 ? Rf_asReal(x) : 0;
    const bool whole = value >= 1 && value <= std::numeric_limits<int>::max() &&
                       value == std::floor(value);
    return whole ? static_cast<int>(value) : 0;
  };
  const int workers =
      count(threads == R_NilValue ? option("latentts.threads") : threads, 1);
  SEXP portable = option("latentts.portable");
  const int lanes = Rf_isLogical(portable) != FALSE &&
                            Rf_xlength(portable) == 1 &&
                            Rf_asLogical(portable) == TRUE
                        ? 2
                        : count(option("latentts.lanes"), 8);
  if (workers == 0 || (lanes != 2 && lanes != 4 && lanes != 8))
    return R_NilValue;
  return Rcpp::List::create(Rcpp::Named("threads") = workers,
                            Rcpp::Named("lanes") = lanes);
}
