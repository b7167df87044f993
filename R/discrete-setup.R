#' The model and series that a call to `fit_hmm()` or `fit_mixture()` describes
#' @param class String: the model's.
#' @param y The user's data or formula.
#' @param start A checked model, or NULL.
#' @param request Named list of the user's `size`, `family`, `data`,
#'   `covariates`, `id`, `known`, `tied`, `covariance`, `trials` and
#'   `stationary`.
#' @return A list of `model`, the start or just its shape, and `y`.
#' @noRd
discrete_setup <- function(class, y, start, request) {
  is_formula <- inherits(
    y, "formula"
  ) || is.list(y) && length(y) > 0 && inherits(y[[1]], "formula")
  if (!is_formula && !is.null(start$formula) && is.data.frame(y)) {
    request$data <- y
    y <- start$formula
    is_formula <- TRUE
  }
  fields <- list(formula = NULL, covariates = NULL)
  if (is_formula) {
    fields <- formula_fields(y, request, start)
    y <- fields$data
  } else if (any(lengths(request[c("data", "covariates", "id")]) > 0)) {
    abort(
      "`data`, `id` and covariates need a formula as `y`, such as `count ~ 1`."
    )
  }
  emission <- setup_emission(y, fields, start, request)
  model <- setup_chain(class, emission, start, fields, request$stationary)
  if (!is_formula && !is.null(request$known)) {
    y <- with_known(read_discrete(model, y), request$known, n_states(emission))
  }
  list(model = model, y = y)
}

#' The trained `formula` and `covariates`, and the `data` with `id` and `known`
#' @param formulas A formula or a list of them.
#' @inheritParams discrete_setup
#' @noRd
formula_fields <- function(formulas, request, start) {
  if (!is.list(formulas)) formulas <- list(formulas)
  data <- request$data
  if (is.null(data)) {
    data <- attempt(stats::get_all_vars(formulas[[1]]))
    if (!is.data.frame(data)) abort("Give the formula's variables in `data`.")
  }
  if (is.matrix(data)) data <- as.data.frame(data)
  terms <- lapply(formulas, trained_terms, data)
  for (name in c("id", "known")) {
    value <- request[[name]]
    if (is.null(value)) next
    if (length(value) != nrow(data)) {
      abort(
        "`", name, "` must have an entry for each of the ", nrow(data),
        " rows of `data`."
      )
    }
    column <- attr(value, "column") %||% paste0("(", name, ")")
    attr(terms[[1]], name) <- column
    data[[column]] <- value
  }
  covariates <- request$covariates %||% start$covariates
  if (!is.null(covariates) &&
    (!inherits(covariates, "formula") || length(covariates) != 2)) {
    abort("Covariates must be a one-sided formula, such as `~ x`.")
  }
  if (length(all.vars(covariates)) == 0) covariates <- NULL
  list(
    formula = terms, data = data,
    covariates = if (!is.null(covariates)) trained_terms(covariates, data)
  )
}

#' The value of `id` or `known`, looked up in the data as `glm()` does weights
#' @param expression The unevaluated argument: a column, its name, or a vector.
#' @param data Data frame or NULL.
#' @param frame The caller's environment.
#' @noRd
column_argument <- function(expression, data, frame) {
  value <- attempt(eval(expression, if (is.data.frame(data)) data, frame))
  if (inherits(value, "error")) {
    abort("`id` or `known` can't be found: ", conditionMessage(value), ".")
  }
  name <- if (is.name(expression)) as.character(expression)
  if (is.character(value) && length(value) == 1 && value %in% names(data)) {
    name <- value
    value <- data[[name]]
  }
  if (!is.null(value)) structure(value, column = name)
}

#' `start`'s emission, with any regressors that it lacks, or a placeholder
#' @param fields List from `formula_fields()`.
#' @inheritParams discrete_setup
#' @noRd
setup_emission <- function(y, fields, start, request) {
  size <- check_size(
    request$size, request$size_arg,
    if (!is.null(start)) n_states(start$emission)
  )
  several <- is.character(
    request$family
  ) || is.list(request$family) && !is.object(request$family)
  asked <- if (!is.null(request$family) || is.null(start)) {
    lapply(if (several) request$family else list(request$family), check_family)
  }
  frames <- lapply(fields$formula, formula_frame, y)
  if (is.null(start)) {
    responses <- placeholders(
      asked, size, response_samples(y, frames, asked), request
    )
  } else {
    responses <- responses_of(start$emission)
    actual <- sub(
      "^mv", "", vapply(responses, `[[`, "", "family", USE.NAMES = FALSE)
    )
    if (!is.null(asked)) {
      check_agrees(
        rep_len(sub("^mv", "", unlist(asked)), length(actual)), actual, "family"
      )
    }
  }
  if (length(frames) > 0 && length(frames) != length(responses)) {
    abort("Give one formula, and one family or one for all, for each response.")
  }
  for (j in seq_along(frames)) {
    link <- if (length(asked) > 0) attr(asked[[min(j, length(asked))]], "link")
    responses[[j]] <- with_regressors(
      responses[[j]], frames[[j]], fields$formula[[j]], link
    )
  }
  responses <- with_ties(responses, request$tied)
  if (length(responses) == 1) {
    responses[[1]]
  } else {
    new_emission(
      "joint", list(responses = responses)
    )
  }
}

#' A named list with each response's data, or just enough to show their form
#' @param frames List of model frames, empty without a formula.
#' @param asked List from `check_family()`.
#' @inheritParams discrete_setup
#' @noRd
response_samples <- function(y, frames, asked) {
  if (length(frames) > 0) {
    return(do.call(c, lapply(frames, function(frame) as.list(frame[1]))))
  }
  if (inherits(y, "data_source")) y <- survey_source(y, NULL, NULL)
  if (inherits(y, "latentts_series")) y <- y$values
  if (is.list(y) && !is.data.frame(y) && length(y) > 0) {
    y <- if (all(asked == "categorical")) unlist(y) else y[[1]]
  }
  if (is.data.frame(y)) {
    y <- Filter(function(x) !inherits(as_time(x) %||% x, time_classes), y)
  }
  if (NCOL(y) == 1 ||
    length(asked) == 1 && asked[[1]] %in% c("normal", "mvnormal")) {
    return(list(if (is.data.frame(y) && ncol(y) == 1) y[[1]] else y))
  }
  if (length(asked) == 1) list(y) else as.list(as.data.frame(y))
}

#' Emissions of the right shape, whose values don't matter
#' @param samples List from `response_samples()`.
#' @param size Integer: the number of states.
#' @inheritParams response_samples
#' @inheritParams discrete_setup
#' @noRd
placeholders <- function(asked, size, samples, request) {
  if (!length(asked) %in% c(1, length(samples))) {
    abort(
      "`family` has ", length(asked), " entries, but there are ",
      count_of(length(samples), "response"), "."
    )
  }
  form <- check_choice(
    request$covariance, c("full", "diagonal", "shared"), "covariance"
  )
  Map(function(y, family) {
    width <- NCOL(y)
    if (family == "mvnormal" || family == "normal" && width > 1) {
      check_count(width, "ncol(y)", highest = limits$dimension)
      cov <- array(
        diag(width), c(width, width, if (form == "shared") 1 else size)
      )
      return(emit_mvnormal(matrix(0, size, width), cov, form == "diagonal"))
    }
    if (family == "categorical") {
      levels <- levels(as.factor(y))
      check_count(length(levels), "the number of levels", 1, 10000)
      return(
        emit_categorical(
          matrix(
            1 / length(levels), size, length(levels),
            dimnames = list(NULL, levels)
          )
        )
      )
    }
    if (family == "custom") {
      y <- c(prepare_series(y)$values)
      return(
        emit_custom(
          attr(family, "definition"),
          custom_fits(attr(family, "definition"), y, matrix(1, length(y), size))
        )
      )
    }
    fields <- sapply(
      families()[[family]]$parameters, function(x) rep(0.5, size),
      simplify = FALSE
    )
    new_emission(
      c(family),
      c(fields, if (family == "binomial") list(size = request$trials))
    )
  }, samples, asked)
}

#' A response as a regression, if its formula asks for one
#' @param response A `latentts_emission`.
#' @param frame,terms Its model frame and terms.
#' @param link String or NULL.
#' @noRd
with_regressors <- function(response, frame, terms, link) {
  x <- frame_matrix(terms, frame)
  if (identical(colnames(x), "(Intercept)") &&
    is.null(stats::model.offset(frame)) && !is_regression(response)) {
    return(response)
  }
  check_rank(x[rowSums(is.na(cbind(frame[[1]]))) == 0, , drop = FALSE])
  fields <- unclass(response)[names(response) != "family"]
  if (!is_regression(response)) {
    links <- family_of(response)$links
    fields$link <- link %||% links[1]
    level <- if (!is.null(links)) {
      stats::make.link(
        check_choice(fields$link, links, "link")
      )$linkfun(fields[[1]])
    }
    fields$coefficients <- outer(
      level %||% 0, as.double(colnames(x) == "(Intercept)")
    )
  }
  if (ncol(fields$coefficients) == ncol(x)) {
    colnames(fields$coefficients) <- colnames(x)
  }
  new_emission(response$family, fields)
}

#' @param responses List of emissions.
#' @param tied The user's argument.
#' @noRd
with_ties <- function(responses, tied) {
  if (length(tied) == 0) {
    return(responses)
  }
  own <- lapply(responses, function(x) {
    if (!is.null(family_of(x)$links)) {
      intersect(tied, colnames(parameter_columns(x)))
    }
  })
  unknown <- setdiff(tied, unlist(own))
  if (length(unknown) > 0) {
    abort(
      "`tied` names ", describe(unknown[1]),
      ", which is no parameter or regressor that can be tied."
    )
  }
  Map(function(x, names) {
    x$tied <- union(x$tied, names)
    validate_emission(x)
  }, responses, own)
}

#' @param emission A `latentts_emission`.
#' @param stationary Flag.
#' @inheritParams setup_emission
#' @noRd
setup_chain <- function(class, emission, start, fields, stationary) {
  size <- n_states(emission)
  even <- rep(1 / size, size)
  hmm <- class == "hmm_model"
  chain <- if (hmm) {
    start$transition %||% outer(
      rep(1, size), even
    )
  } else {
    start$weights %||% even
  }
  if (!is.null(fields$covariates)) {
    if (stationary) {
      abort(
        "A chain with covariates has no stationary law. ",
        "Use `stationary = FALSE`."
      )
    }
    x <- frame_matrix(
      fields$covariates, formula_frame(fields$covariates, fields$data)
    )
    check_rank(x)
    if (!has_covariates(start)) {
      check_entries(
        chain, chain > 0, "start", "have no zero probabilities, with covariates"
      )
      chain <- constant_logits(chain, x)
    }
  }
  if (!hmm) {
    return(mixture_model(chain, emission, fields$formula, fields$covariates))
  }
  if (stationary) stationary_law(chain, "Use `stationary = FALSE`.")
  initial <- if (!stationary) start$initial %||% even
  hmm_model(chain, emission, initial, fields$formula, fields$covariates)
}

#' Refuse a method that a model or its data rule out
#' @param model An `hmm_model` or `mixture_model`.
#' @param series A `latentts_series`, or NULL for a stream.
#' @param method String.
#' @noRd
check_method_suits <- function(model, series, method) {
  emission <- model$emission
  obstacle <- if (has_covariates(model)) {
    "covariates in the chain"
  } else if (method %in% c("online", "elliott") &&
    (!is.null(series$extra$known) || !is.null(model$formula))) {
    "a formula or known states"
  } else if (!is_plain(emission)) {
    able <- switch(method,
      forward = emission$family != "custom",
      emission$family == "categorical"
    )
    if (!able) {
      paste0(
        "the ", emission_label(emission), " family",
        if (!is.null(emission$tied)) " with ties"
      )
    }
  } else if (method == "viterbi" && !is.null(series$extra$known)) {
    "known states"
  }
  if (method != "em" && !is.null(obstacle)) {
    abort(
      "The ", method, " method doesn't support ", obstacle, ", for which it ",
      "has no sufficient statistics. Use `method = \"em\"`."
    )
  }
}
