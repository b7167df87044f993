# The protocol that every emission family follows, and their register.

families <- new.env(parent = emptyenv())

#' @param name String: as in `family = `, and as C++ knows it.
#' @param define Function that gives the `new_family()`, when first needed.
#' @noRd
register_family <- function(name, define) assign(name, define, families)

#' @inheritParams register_family
#' @noRd
family_named <- function(name) {
  if (is.function(families[[name]])) {
    assign(name, c(list(name = name), families[[name]]()), families)
  }
  families[[name]]
}

#' A family: all that R needs to know of a distribution
#'
#' Below, `emission` is one of the family's, `k` is a vector of its states, and
#' `y` one of values. Any of these may replace its default:
#' * `validate(fields)`: the checked parameters, of which the first has an entry
#'   or a row for each state; `validate_regression(family, fields)`: the same
#'   with `coefficients`; `constants(fields)`: any other checked fields, which
#'   are never estimated; `check_values(fields)` refuses more than the ranges
#'   do.
#' * `regressed(emission, frame, x, link)`: its fields as those of a regression
#'   on the design `x` that has the same distributions.
#' * `blank(family, size, y, request)`: an emission of the shape that the data
#'   call for; `check_search(emission, series)` refuses data with no start.
#' * `blocks(emission)`: a `new_block()` for each parameter.
#' * `check_data(series, emission, design)`: its columns, refused or repaired.
#' * `log_density(emission, k, y)`, `log_cdf(emission, k, y, lower)`,
#'   `quantile(emission, k, p)`, `draw(emission, k)` and `moments(emission)`.
#'   A `quantile` may give values that bracket it. `draw_rows(emission, design,
#'   k)` draws at each row of a design in turn.
#' * `start(emission, y, design)`: see `scalar_start()`.
#' * `plainer(emission)`: those nested in a blank one, each a list of its
#'   `emission` and of `embed()`, which gives a fitted one the larger's shape.
#' * `prior(emission, places, data, task)`: a list of `new_piece()`s, from each
#'   parameter's places and a list of its `y` and `design`.
#' * `review(emission, places, data, task)` warns of anything amiss in a fit.
#' * `units(emission, series, column)`: as from `data_units()`; a stream has no
#'   series.
#' * `callbacks(emission, fitting)`: any functions that C++ calls back.
#' * `sufficient(emission)`: whether its M-step reads sufficient statistics, and
#'   `statistics(emission, sums)`: those that users see.
#' * `kernel(emission, series, design)`: the name of its C++ family, for a fit
#'   to that series or else a question; `running(emission)`: that of the one
#'   that streams it, or NULL.
#' * `width(emission)`, `levels(emission)`, `marginals(emission, design)` and
#'   `columns(emission)`: its columns of data, their categories and their
#'   distributions, and its parameters as they are printed.
#' * `correlations(emission)`: those of its columns, as a matrix for each state.
#' * `read(values, emission, formula, data)`: a formula's response, as a list of
#'   `values` and `trials`; `check_request(emission, request)`.
#' * `cost(emission)`: about the nanoseconds that one value takes in one state.
#' * `adapt(family, emission)`: the family as one emission has it.
#' @param label String, for readers.
#' @param parameters Named character vector: their transforms, in C++'s order.
#' @param support String: "continuous", "counts" or "levels".
#' @param ... Those functions, and any of: `links`, the default first;
#'   `least_distinct`, the distinct values that one state needs; `widest`, the
#'   most columns of a formula's response that it takes whole; `aliases`, its
#'   other names; `stands_for`, a family that may ask for it; its `space`, as in
#'   core-spaces.R; an `atom`, the one value of a continuous family that has a
#'   mass; and the flags `hidden`, if no user can name it, `by_time`, if forward
#'   EM can use it, `can_tie`, `takes_matrix`, `few_values`, which allows more
#'   states than there are values, and `normal`, if the parameters are the mean
#'   and sd of normal values on the `working` scale.
#' @noRd
new_family <- function(label, parameters, support = "continuous", ...) {
  nothing <- function(...) NULL
  family <- list(
    label = label, parameters = parameters, support = support,
    discrete = support != "continuous", least_distinct = 1,
    can_tie = FALSE, takes_matrix = FALSE, widest = 1,
    few_values = FALSE, check_search = nothing, plainer = nothing,
    prior = nothing, normal = FALSE, space = line_space, atom = NA_real_,
    kernel = function(emission, ...) emission$family,
    hidden = FALSE, by_time = TRUE, check_values = nothing,
    validate_regression = validate_regression, regressed = regressed_location,
    draw_rows = draw_by_row, running = function(emission) {
      if (family_of(emission)$sufficient(emission)) emission$family
    },
    validate = function(fields) validate_scalars(fields, parameters),
    constants = nothing, blocks = column_blocks, callbacks = nothing,
    check_data = if (support == "counts") check_counts else function(x, ...) x,
    units = nothing, sufficient = function(emission) FALSE,
    correlations = nothing, review = nothing,
    statistics = nothing, width = function(emission) 1L, levels = nothing,
    marginals = marginal_by_row, check_request = nothing,
    columns = function(emission) as.data.frame(parameter_columns(emission)),
    read = function(values, ...) list(values = values, trials = 1),
    adapt = with_coefficients, cost = function(emission) 60
  )
  replace(family, ...names(), list(...))
}

#' The family of an emission of one response
#' @param emission A `latentts_emission`, or a list like one.
#' @noRd
family_of <- function(emission) {
  fields <- unclass(emission)
  family <- family_named(fields[["family"]])
  family$adapt(family, fields)
}

#' In a regression, `coefficients` take the place of the location
#' @param family List from `new_family()`.
#' @inheritParams family_of
#' @noRd
with_coefficients <- function(family, emission) {
  if (is_regression(emission)) {
    family$parameters <- c(coefficients = "real", family$parameters[-1])
  }
  family
}

is_regression <- function(emission) !is.null(.subset2(emission, "coefficients"))

#' The names of a regression's columns, which run along its last dimension
#' @param x Numeric matrix or array of coefficients, or NULL.
#' @noRd
design_names <- function(x) dimnames(x)[[length(dim(x))]]

count_regressors <- function(x) rev(dim(x))[1] %||% 0

#' The family that a user asked for, with any `link` or `definition`
#' @param family String, family object such as `poisson()`, its function, or a
#'   `custom_family()`.
#' @noRd
check_family <- function(family) {
  if (inherits(family, "latentts_family")) {
    return(c(family_named("custom"), list(definition = family)))
  }
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) family)
  }
  link <- NULL
  if (inherits(family, "family")) {
    link <- family$link
    family <- family$family
  }
  name <- recall("family", family, {
    known <- Filter(function(x) !x$hidden, lapply(ls(families), family_named))
    if (is.character(family) && length(family) == 1) {
      family <- tolower(family)
      family <- Find(function(x) family %in% x$aliases, known)$name %||% family
    }
    check_choice(family, vapply(known, `[[`, "", "name"), "family")
  })
  c(family_named(name), list(link = link))
}

#' Parameters with an entry for each state
#' @param fields Named list, not yet checked.
#' @param ranges Named character vector: their transforms.
#' @param size Integer: the number of states.
#' @noRd
validate_scalars <- function(fields, ranges,
                             size = length(fields[[names(ranges)[1]]])) {
  lapply(self_named(names(ranges)), function(name) {
    x <- check_each(fields[[name]], name, size)
    switch(ranges[[name]],
      probability = check_entries(x, x >= 0 & x <= 1, name, "lie in [0, 1]"),
      rate = check_entries(x, x >= 0, name, "be at least 0"),
      positive = check_entries(x, x > 1e-300, name, "be positive")
    )
    x
  })
}
