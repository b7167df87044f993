#' Categorical emissions
#'
#' For data that are a factor, text or level numbers. Levels have no order, so
#' there are no fitted values or residuals; a forecast gives each level's
#' probability, and [simulate()][simulate.latentts_fit] gives a factor.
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
      if (!is.matrix(prob)) {
        abort(
          "`prob` must be a matrix of states by levels, not ", describe(prob),
          "."
        )
      }
      rows <- lapply(
        asplit(prob, 1),
        function(row) check_probabilities(c(row), "prob", ncol(prob))
      )
      levels <- colnames(prob) %||% as.character(seq_len(ncol(prob)))
      list(
        prob = matrix(
          unlist(rows), nrow(prob),
          byrow = TRUE, dimnames = list(NULL, levels)
        )
      )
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

#' Level numbers for a column of data
#' @param y Factor, character, logical or numeric vector.
#' @param levels Character vector.
#' @noRd
level_codes <- function(y, levels) {
  codes <- match(as.character(y), levels)
  numbered <- all(grepl("^-?[0-9.]+$", levels, useBytes = TRUE))
  if (is.numeric(y) && !numbered && all(is.na(codes))) {
    codes <- match(y, seq_along(levels))
  }
  unknown <- which(is.na(codes) & !is.na(y))[1]
  if (!is.na(unknown)) {
    abort(
      "`y` has ", describe(as.character(y[unknown])), " at position ", unknown,
      ", but the model's levels are ",
      enumerate(utils::head(levels, 20), "\""), "."
    )
  }
  if (stats::is.ts(y)) replace(y, TRUE, codes) else as.double(codes)
}
