# A function or formula travels to a worker with its environments, but only up
# to the global one. What it finds from there on must be sent after it.

#' The `globals` and attached `packages` that the user's code refers to
#'
#' future's own search looks inside no list, and pools the local variables of
#' all functions with the global ones, where their names can clash.
#' @param x Any R value, whose functions and formulas are searched.
#' @noRd
worker_needs <- function(x) {
  globals <- list()
  packages <- character()
  seen <- list()
  attached <- lapply(seq_along(search()), as.environment)
  functions <- as.character(utils::lsf.str(globalenv()))
  follow <- function(name, home) {
    place <- search()[vapply(attached, identical, NA, home)]
    if (any(startsWith(place, "package:"))) {
      packages <<- c(packages, place)
    } else if (!isNamespace(home)) {
      # An argument that was never given has no value.
      value <- attempt(get(name, home))
      if (length(place) > 0) globals[name] <<- list(value)
      visit(value)
    }
  }
  visit <- function(x) {
    if (is.list(x)) {
      lapply(Filter(Negate(is.atomic), unclass(x)), visit)
    } else if (is_user_code(x) && !any(vapply(seen, identical, NA, x))) {
      seen <<- c(seen, x)
      if (is.environment(x)) visit(attempt(as.list.environment(x, TRUE)))
      for (name in names_used(x)) {
        lapply(homes_of(name, environment(x)), follow, name = name)
        # No code names the methods that a generic may dispatch to.
        methods <- functions[startsWith(functions, paste0(name, "."))]
        lapply(methods, follow, globalenv())
      }
    }
  }
  visit(x)
  # Attached in the same order, packages mask one another as they do here.
  packages <- intersect(rev(search()), packages)
  list(globals = globals, packages = sub("^package:", "", packages))
}

#' Whether a value is a function, formula or environment of no package
#' @noRd
is_user_code <- function(x) {
  if (is.environment(x)) {
    return(!nzchar(environmentName(x)))
  }
  home <- if (is.function(x) || inherits(x, "formula")) environment(x)
  !is.null(home) && !isNamespace(home)
}

#' The names that code looks up outside itself
#' @param x A function, a formula or its terms, or an environment.
#' @noRd
names_used <- function(x) {
  if (is.function(x)) {
    found <- globals::findGlobals(x, environment(x), dotdotdot = "ignore")
    return(found[nzchar(found)])
  }
  if (inherits(x, "formula")) {
    contrasts <- Filter(is.character, attr(x, "contrasts"))
    unique(c(all.names(x), all.names(attr(x, "predvars")), unlist(contrasts)))
  }
}

#' The environments where a name is found, as a value and as a function to call
#' @param name String.
#' @param env Environment: where the search begins.
#' @noRd
homes_of <- function(name, env) {
  homes <- list()
  while (!identical(env, emptyenv())) {
    if (exists(name, env, inherits = FALSE)) {
      callable <- is.function(attempt(get(name, env)))
      if (callable || length(homes) == 0) homes <- c(homes, env)
      if (callable) break
    }
    env <- parent.env(env)
  }
  homes
}
