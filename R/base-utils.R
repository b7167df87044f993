`%||%` <- function(x, y) if (is.null(x)) y else x

#' @param x Character vector.
#' @noRd
self_named <- function(x) `names<-`(x, x)

#' @param x Vector.
#' @noRd
is_constant <- function(x) all(x == x[1])

#' A standard deviation that neither overflows nor underflows, less any NA
#' @param x Numeric vector with no NA.
#' @noRd
spread_of <- function(x) cpp_spread(x)

#' @param x Numeric matrix or array.
#' @noRd
varies <- function(x) length(dim(x)) == 3

#' @param x Numeric vector.
#' @param lowest,highest Numbers.
#' @noRd
clamp <- function(x, lowest, highest) pmin.int(pmax.int(x, lowest), highest)

#' @param a,b Numbers or arrays, or lists of those that are shaped alike.
#' @noRd
added <- function(a, b) if (is.list(a)) Map(added, a, b) else a + b
