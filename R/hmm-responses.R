#' `start`'s emission, with any regressors that it lacks, or a placeholder
#' @param fields List from `formula_fields()`.
#' @inheritParams discrete_setup
#' @noRd
setup_emission <- function(y, fields, start, request) {
  size <- check_size(
    request$size, request$size_arg,
    if (!is.null(start)) n_states(start$emission)
  )
  asked <- if (!is.null(request$family) || is.null(start)) {
    asked_families(request$family)
  }
  frames <- lapply(fields$formula, formula_frame, fields$filled)
  if (is.null(start)) {
    responses <- placeholders(
      asked, size, response_samples(y, frames, asked), request
    )
  } else {
    responses <- responses_of(start$emission)
    lapply(responses, check_form_agrees, request)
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
  tied <- request$tied
  for (j in seq_along(frames)) {
    x <- read_design(fields$formula[[j]], frames[[j]])$x
    tied <- c(tied, term_columns(x, fields$formula[[j]], request$tied))
    link <- if (length(asked) > 0) attr(asked[[min(j, length(asked))]], "link")
    responses[[j]] <- with_regressors(responses[[j]], frames[[j]], x, link)
  }
  terms <- unlist(lapply(fields$formula, attr, "term.labels"))
  responses <- with_ties(responses, tied, terms)
  if (length(responses) == 1) {
    return(responses[[1]])
  }
  new_emission("joint", list(responses = responses))
}

#' Refuse `trials` or `covariance` where they contradict `start`
#' @param response One of its emissions.
#' @inheritParams discrete_setup
#' @noRd
check_form_agrees <- function(response, request) {
  if (response$family == "binomial" && !isTRUE(all.equal(request$trials, 1))) {
    check_agrees(
      check_number(request$trials, "trials"), as.double(response$size), "trials"
    )
  }
  if (response$family == "mvnormal" && length(request$covariance) == 1) {
    slices <- length(response$cov) / ncol(response$mean)^2
    forms <- c(
      diagonal = response$diagonal,
      full = !response$diagonal && slices == n_states(response),
      shared = slices == 1
    )
    asked <- check_choice(request$covariance, names(forms), "covariance")
    if (!forms[[asked]]) check_agrees(asked, names(which(forms)), "covariance")
  }
}

#' @param family The user's argument: one family, or one for each response.
#' @noRd
asked_families <- function(family) {
  several <- is.character(family) || is.list(family) && !is.object(family)
  lapply(if (several) family else list(family), check_family)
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
  categorical <- asked == "categorical"
  if (inherits(y, "data_source")) {
    y <- (if (all(categorical)) source_levels(y)) %||%
      survey_source(y, NULL, NULL)
  }
  parts <- sample_values(y, any(categorical))
  joint <- asked[[1]] %in% c("normal", "mvnormal")
  if (length(asked) == 1 && (joint || !categorical && NCOL(parts[[1]]) == 1)) {
    return(parts[1])
  }
  columns <- pooled_columns(parts)
  if (length(columns) > 1) columns else list(unlist(columns, use.names = FALSE))
}

#' A list of the data's first sequence, or of all, without their times
#' @param y The user's data.
#' @param whole Flag: whether all sequences are needed, to see every level.
#' @noRd
sample_values <- function(y, whole) {
  if (inherits(y, "latentts_series")) y <- y$values
  if (!is_sequence_list(y) || length(y) == 0) y <- list(y)
  lapply(if (whole) y else y[1], function(x) {
    if (!is.data.frame(x)) {
      return(x)
    }
    Filter(Negate(is_time_column), without_empty_columns(x))
  })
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
      levels <- found_levels(y)
      count <- check_count(length(levels), "the number of levels", 1, 10000)
      prob <- matrix(1 / count, size, count, dimnames = list(NULL, levels))
      return(emit_categorical(prob))
    }
    if (family == "custom") {
      y <- c(prepare_series(y)$values)
      definition <- attr(family, "definition")
      theta <- custom_fits(definition, y, matrix(1, length(y), size))
      return(emit_custom(definition, theta))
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
#' @param frame,x Its model frame and design matrix.
#' @param link String or NULL.
#' @noRd
with_regressors <- function(response, frame, x, link) {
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
      chosen <- stats::make.link(check_choice(fields$link, links, "link"))
      chosen$linkfun(fields[[1]])
    }
    fields$coefficients <- outer(
      level %||% 0, as.double(colnames(x) == "(Intercept)")
    )
  }
  if (ncol(fields$coefficients) == ncol(x)) {
    if (setequal(colnames(fields$coefficients), colnames(x))) {
      fields$coefficients <- fields$coefficients[, colnames(x), drop = FALSE]
    }
    colnames(fields$coefficients) <- colnames(x)
  }
  new_emission(response$family, fields)
}

#' The names of a design's columns that belong to some terms
#' @param x Design matrix.
#' @param terms Its terms.
#' @param labels Character vector.
#' @noRd
term_columns <- function(x, terms, labels) {
  colnames(x)[attr(x, "assign") %in% which(
    attr(terms, "term.labels") %in% labels
  )]
}

#' @param responses List of emissions.
#' @param tied Character vector of parameters, columns and terms.
#' @param terms Character vector of the terms that there are.
#' @noRd
with_ties <- function(responses, tied, terms) {
  if (length(tied) == 0) {
    return(responses)
  }
  own <- lapply(responses, function(x) {
    if (!is.null(family_of(x)$links)) {
      intersect(tied, colnames(parameter_columns(x)))
    }
  })
  unknown <- setdiff(tied, c(unlist(own), terms))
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
