# Wrong edits to every field of a model, fit or stream.

wrong_edits <- list(
  dropped = function(x) NULL,
  emptied = function(x) x[0],
  shortened = function(x) x[-1],
  doubled = function(x) c(x, x),
  text = function(x) "a",
  missing = function(x) replace(x, 1, NA),
  negative = function(x) if (is.numeric(x)) -1 - x else -1,
  huge = function(x) if (is.numeric(x)) 1e300 + x else 1e300,
  listed = function(x) list(x),
  cube = function(x) array(1, c(2, 3, 2)),
  closure = function(x) identity
)

# Each field's place, as `[[` takes it.
field_places <- function(x, above = integer()) {
  places <- lapply(seq_along(x), function(i) {
    inner <- is.list(x[[i]]) && !is.data.frame(x[[i]])
    c(list(c(above, i)), if (inner) field_places(x[[i]], c(above, i)))
  })
  do.call(c, places)
}

uses_of <- function(x) {
  y <- c(lh)
  if (inherits(x, "latentts_stream")) {
    return(list(
      update = function(x) update(x, y)$loglik, print = print, plot = plot,
      predict = function(x) predict(x, 2)$mean
    ))
  }
  if (inherits(x, "latentts_fit")) y <- NULL
  c(list(
    logLik = function(x) logLik(x, y = y),
    smooth = function(x) smooth_states(x, y)$loglik,
    residuals = function(x) residuals(x, y = y),
    predict = function(x) predict(x, 2, y = y)$upper,
    simulate = function(x) simulate(x, n_obs = 5, seed = 1)$state,
    print = print
  ), if (is.null(y)) {
    list(
      summary = function(x) print(summary(x)), glance = glance, plot = plot,
      refit = function(x) {
        fitter <- sub("(.*)_fit", "fit_\\1", class(x)[1])
        do.call(fitter, list(x$data, start = x, control = x$control))$loglik
      }
    )
  })
}

# What goes wrong, other than a classed error, when an edited object is used.
edit_flaw <- function(x, place, edit, use) {
  edited <- try(`[[<-`(x, place, value = edit(x[[place]])), silent = TRUE)
  if (inherits(edited, "try-error")) {
    return(NULL)
  }
  tryCatch(
    {
      capture.output(answer <- suppressWarnings(use(edited)))
      if (is.numeric(answer) && any(is.nan(answer))) "NaN"
    },
    latentts_error = function(error) NULL,
    error = conditionMessage
  )
}
