#' @rdname emit_negbin
#' @export
emit_t <- function(mean, scale, df, tied = NULL) {
  check_required(c("mean", "scale", "df"))
  new_emission("t", list(mean = mean, scale = scale, df = df, tied = tied))
}

t_family <- function() {
  scalar_family(
    "Student t", c(mean = "real", scale = "positive", df = "positive"),
    "continuous",
    links = "identity", aliases = "student", noise = 2,
    cost = lane_cost(9, regression = 15),
    d = function(y, p) {
      stats::dt((y - p$mean) / p$scale, p$df, log = TRUE) - log(p$scale)
    },
    p = function(y, p, lower) {
      stats::pt((y - p$mean) / p$scale, p$df, lower.tail = lower, log.p = TRUE)
    },
    q = function(level, p) p$mean + p$scale * stats::qt(level, p$df),
    r = function(n, p) p$mean + p$scale * stats::rt(n, p$df),
    moments = function(p) {
      list(mean = p$mean, sd = p$scale * sqrt(p$df / pmax(p$df - 2, 0)))
    },
    guess = function(y, mu, average) {
      list(average(abs(y - mu)), average(8))
    }
  )
}
register_family("t", t_family)
