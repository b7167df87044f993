# The class of a saved model never changes, so kinds that answer alike have a
# parent that it doesn't name. On loading, each takes on its parent's methods,
# unless it has its own.

parent_classes <- c(
  hmm_model = "discrete_model", mixture_model = "discrete_model",
  mar_model = "regime_model", marma_model = "regime_model",
  switching_model = "regime_model"
)

.onLoad <- function(libname, pkgname) { # nolint: object_name_linter.
  home <- topenv()
  for (class in names(parent_classes)) {
    suffix <- paste0("[.]", parent_classes[[class]], "$")
    for (method in grep(suffix, names(home), value = TRUE)) {
      generic <- sub(suffix, "", method)
      if (exists(paste0(generic, ".", class), home, inherits = FALSE)) next
      registerS3method(generic, class, method, home)
    }
  }
}
