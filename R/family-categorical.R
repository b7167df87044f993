#' Categorical emissions
#'
#' For data that are a factor, text or level numbers; a blank is missing. Levels
#' have no order, so there are no fitted values or residuals; a forecast gives
#' each level's probability, and [simulate()][simulate.latentts_fit] gives a
#' factor.
#'
#' In state \eqn{k}, level \eqn{j} has probability `prob[k, j]`. With
#' regressors in a formula, the log-odds of each level against the first follow
#' a line in each state: see [emit_regression()].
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
  new_family(
    "categorical", c(prob = "simplex"), "levels",
    aliases = "multinomial", few_values = TRUE, validate = validate_categorical,
    sufficient = function(emission) TRUE, start = categorical_start,
    cost = function(emission) 5, adapt = as_categorical_regression,
    validate_regression = validate_log_odds, regressed = regressed_levels,
    levels = function(emission) colnames(emission$prob),
    blank = function(family, size, y, request) {
      levels <- found_levels(y)
      count <- check_count(length(levels), "the number of levels", 1, 10000)
      emit_categorical(array(1 / count, c(size, count), list(NULL, levels)))
    },
    blocks = function(emission) {
      prob <- emission$prob
      term <- function(index) paste0("P(", colnames(prob)[index[, 2]], ")")
      list(prob = new_block(prob, "simplex", free = !prob %in% 0, term = term))
    },
    read = function(values, emission, ...) {
      list(
        values = level_codes(values, family_of(emission)$levels(emission)),
        trials = 1
      )
    },
    moments = function(emission) {
      none <- rep(NA_real_, nrow(emission$prob))
      list(mean = none, sd = none)
    },
    log_density = function(emission, k, y) {
      log(emission$prob[cbind(k, match(y, seq_len(ncol(emission$prob))))])
    },
    draw = function(emission, k) {
      count <- ncol(emission$prob)
      sums <- emission$prob %*% upper.tri(diag(count), diag = TRUE)
      1 + rowSums(stats::runif(length(k)) > sums[k, -count, drop = FALSE])
    }
  )
}
register_family("categorical", categorical_family)

#' @param fields Named list, not yet checked.
#' @noRd
validate_categorical <- function(fields) {
  prob <- fields[["prob"]]
  if (!is.matrix(prob) || length(prob) == 0) {
    abort(
      "`prob` must be a matrix of states by levels, not ", describe(prob), "."
    )
  }
  rows <- lapply(seq_len(nrow(prob)), function(k) {
    check_probabilities(prob[k, ], paste0("prob[", k, ", ]"), ncol(prob))
  })
  levels <- colnames(prob) %||% as.character(seq_len(ncol(prob)))
  list(prob = `colnames<-`(do.call(rbind, rows), levels))
}

#' @inheritParams scalar_start
#' @noRd
categorical_start <- function(emission, y, design) {
  most_features <- 20
  even_share <- 0.2
  dummies <- outer(c(y), seq_len(ncol(emission$prob)), `==`)
  features <- dummies[, seq_len(ncol(dummies)) <= most_features, drop = FALSE]
  dummies[is.na(dummies)] <- 0
  list(features = features, fit = function(weights, size) {
    shares <- row_shares(crossprod(weights, dummies) + 1e-9)
    by_start((1 - even_share) * shares + even_share / ncol(shares), size)
  })
}
