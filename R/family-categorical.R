#' Categorical emissions
#'
#' For data that are a factor, text or level numbers; a blank is missing. Levels
#' have no order, so there are no fitted values or residuals; a forecast gives
#' each level's probability, and [simulate()][simulate.latentts_fit] gives a
#' factor.
#'
#' In state \eqn{k}, level \eqn{j} has probability `prob[k, j]`.
#'
#' @param prob Numeric matrix of states by levels, with rows that sum to 1. Its
#'   column names are the levels, by default 1, 2 and so on.
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' wait <- cut(faithful$waiting, c(0, 60, 75, 100), c("short", "mid", "long"))
#' fit_hmm(wait, states = 2, family = "categorical")
#' @export
emit_categorical <- function(prob) {
  check_required("prob")
  new_emission("categorical", list(prob = prob))
}

categorical_family <- function() {
  list(
    name = "categorical", label = "categorical", discrete = TRUE,
    parameters = "prob", ranges = "simplex", least_distinct = 1,
    validate = function(fields) {
      prob <- fields[["prob"]]
      if (!is.matrix(prob) || length(prob) == 0) {
        abort(
          "`prob` must be a matrix of states by levels, not ", describe(prob),
          "."
        )
      }
      rows <- lapply(seq_len(nrow(prob)), function(k) {
        check_probabilities(prob[k, ], paste0("prob[", k, ", ]"), ncol(prob))
      })
      levels <- colnames(prob) %||% as.character(seq_len(ncol(prob)))
      list(prob = `colnames<-`(do.call(rbind, rows), levels))
    },
    check_data = identity,
    stream_settings = function(start) list(),
    moments = function(emission) {
      none <- rep(NA_real_, nrow(emission$prob))
      list(mean = none, sd = none)
    },
    log_density = function(emission, k, y) {
      log(emission$prob[cbind(k, match(y, seq_len(ncol(emission$prob))))])
    },
    draw = function(emission, states) {
      count <- ncol(emission$prob)
      sums <- emission$prob %*% upper.tri(diag(count), diag = TRUE)
      above <- stats::runif(length(states)) > sums[states, -count, drop = FALSE]
      1 + rowSums(above)
    }
  )
}
