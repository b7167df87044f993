# A task's likelihood with a prior or a penalty, as src/posterior/ takes it. All
# that C++ learns of a model comes from its parameter table and its pieces.

# In the order of `OpenGroup::Kind` in C++.
open_kinds <- c(
  "real", "positive", "shock", "probability", "simplex", "covariance",
  "polynomial",
  "reversed"
)

#' Parameters that move together through unbounded coordinates
#' @param places Integer vector.
#' @param kind String from `open_kinds`.
#' @param bound Number: the lower limit if positive, a shock's unit, and a
#'   simplex's sum.
#' @noRd
open_group <- function(places, kind, bound = 0) {
  list(places = places, kind = match(kind, open_kinds), bound = bound)
}

#' A fitted task with its `problem`, `n`, `shares` and `pieces`
#' @param task List from `new_task()`, with no value unknown.
#' @noRd
with_prior <- function(task) {
  task <- identified_task(task$model, task)
  task$table <- hold(task$table, is_whole(task$table))
  task$problem <- em_problem(task$model, c(task, scores_only = TRUE))
  task$n <- count_fitted(task$model, task$series)
  if (!is.null(state_noun(task$model))) {
    start <- flat_parameters(task$model)
    run <- whole_runner(task$problem, task)(start, task$series, 0)[[1]]
    task$shares <- proportions(pmax(run$statistics$observed, 1e-10))
  }
  task$pieces <- c(
    list(probability_piece(task$table)), prior_pieces(task$model, task)
  )
  task
}

#' A list of the `target` for C++; the `entries`, which are the places of its
#' values; and `inside()`, which moves flat parameters off any edge. NULL if
#' nothing can move
#' @param task List from `with_prior()`.
#' @param purpose String: "prior" or "penalty".
#' @noRd
new_target <- function(task, purpose) {
  table <- task$table
  gather <- function(f, join = c) do.call(join, lapply(task$pieces, f))
  limits <- cbind(seq_along(table$free), 1, -Inf, Inf)
  given <- gather(function(x) matrix(x$limits, ncol = 4), rbind)
  limits[given[, 1], ] <- given
  groups <- open_groups(table, gather(function(x) x$groups))
  if (length(groups) == 0) {
    return(NULL)
  }
  kinds <- self_named(c("powers", "normals", "covariances"))
  terms <- lapply(kinds, function(kind) {
    gather(function(x) x[[purpose]][[kind]], if (kind == "powers") rbind else c)
  })
  terms <- with_correlations(terms, table, purpose)
  read <- lapply(c(terms$normals, terms$covariances), `[[`, "places")
  entries <- sort(unique(c(which(table$free), flatten(read))))
  entries <- sort(union(entries, table$leader[entries]))
  local <- function(x) replace(x, "places", list(match(x$places, entries)))
  terms$powers[, 1] <- match(terms$powers[, 1], entries)
  places <- match(entries, task$problem[["places"]] %||% seq_along(table$free))
  inside <- function(values) off_the_edges(values, table, limits)
  values <- inside(flat_parameters(task$model))
  target <- list(
    values = values[entries], leader = match(table$leader[entries], entries),
    fed = which(!is.na(places)), places = places[!is.na(places)],
    groups = lapply(groups, local),
    units = coordinate_units(groups, limits[, 2], table, values),
    powers = terms$powers, normals = lapply(terms$normals, local),
    covariances = lapply(terms$covariances, local)
  )
  list(target = target, entries = entries, inside = inside)
}

#' A group for every parameter that is free, and leads any tie
#' @param table List from `parameter_table()`.
#' @param given List of the groups that the model's pieces have.
#' @noRd
open_groups <- function(table, given) {
  blocks <- covariance_groups(table)
  simplices <- Filter(function(at) length(at) > 1, free_simplices(table))
  whole <- blocks[names(blocks) == "covariance" & lengths(blocks) > 1]
  leads <- table$free & table$leader == seq_along(table$free)
  given <- Filter(function(x) {
    all(leads[x$places]) && !any(x$places %in% flatten(whole))
  }, given)
  groups <- c(
    given, lapply(unname(whole), open_group, "covariance"),
    lapply(simplices, function(at) {
      open_group(at, "simplex", sum(table$value[at]))
    })
  )
  alone <- leads & table$simplex == 0
  alone[flatten(lapply(groups, `[[`, "places"))] <- FALSE
  ranges <- parameter_ranges(table)[alone]
  c(groups, unname(Map(open_group, which(alone), ranges)))
}

#' The terms that bear on leaders, with those for a covariance's free entries.
#' The prior is uniform in the correlations, and the penalty keeps them off 1
#' @param terms List of `powers`, `normals` and `covariances`.
#' @inheritParams open_groups
#' @inheritParams new_target
#' @noRd
with_correlations <- function(terms, table, purpose) {
  leads <- table$free & table$leader == seq_along(table$free)
  powers <- rbind(matrix(0, 0, 5), terms$powers)
  terms$powers <- powers[leads[powers[, 1]], , drop = FALSE]
  bounded <- flatten(lapply(terms$covariances, `[[`, "places"))
  for (at in linked_blocks(table)) {
    pairs <- which(leads[c(at)] & row(at) != col(at))
    ends <- table$leader[diag(at)[c(row(at)[pairs], col(at)[pairs])]]
    if (purpose == "prior") {
      logs <- power_terms(ends[leads[ends]], 1, 0, -0.5)
      terms$powers <- rbind(terms$powers, logs)
    }
    if (at[1] %in% bounded) next
    terms$covariances <- c(terms$covariances, list(list(
      places = c(at), scale = 0 * at, weight = 0.25 * (purpose == "penalty")
    )))
  }
  terms
}

#' @param values Numeric vector: flat parameters.
#' @inheritParams open_groups
#' @param limits Numeric matrix with the columns of a piece's, for every place.
#' @noRd
off_the_edges <- function(values, table, limits) {
  moved <- pmin(pmax(values, limits[, 3]), limits[, 4])[table$leader]
  for (at in linked_blocks(table)) {
    moved[c(at)] <- moved[c(at)] * (1 - 1e-6 * (row(at) != col(at)))
  }
  for (at in free_simplices(table)) {
    moved[at] <- proportions(moved[at]) * sum(values[at])
  }
  ifelse(table$free, moved, values)
}

#' For each coordinate of some groups, a change that is not small
#' @param groups List from `open_groups()`.
#' @param units Numeric vector: the same for each place.
#' @inheritParams off_the_edges
#' @noRd
coordinate_units <- function(groups, units, table, values) {
  for (at in linked_blocks(table)) {
    sd <- sqrt(values[diag(at)])
    units[c(at)] <- outer(sd, sd)
  }
  flatten(lapply(groups, function(group) {
    kind <- open_kinds[group$kind]
    count <- length(group$places) - (kind == "simplex")
    if (kind == "real") units[group$places] else rep(2, count)
  }))
}
