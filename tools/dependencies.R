# Shared by the scripts here: installs what is missing, for a user who may have
# nothing but R and a compiler.

#' Make sure that the first library can be written to
use_writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
}

#' The packages that DESCRIPTION lists, as least versions named by package
#' @param fields Character vector of its fields.
declared <- function(fields) {
  entries <- unlist(strsplit(read.dcf("DESCRIPTION", fields), ","))
  bounded <- grepl(">=", entries)
  stats::setNames(
    ifelse(bounded, gsub(".*>=|[ )]", "", entries), "0.0"),
    trimws(sub("\\(.*", "", entries))
  )
}

#' Install from the user's CRAN mirror what is absent or too old
#' @param wanted Character vector of least versions, named by package.
install_missing <- function(wanted) {
  lacking <- function() {
    usable <- vapply(names(wanted), function(name) {
      nzchar(system.file(package = name)) &&
        utils::packageVersion(name) >= wanted[[name]]
    }, NA)
    names(wanted)[!usable]
  }
  use_writable_library()
  if (length(lacking()) == 0) {
    return(invisible())
  }
  repos <- getOption("repos")
  if (length(repos) == 0 || "@CRAN@" %in% repos) {
    utils::chooseCRANmirror(ind = 1)
  }
  # Lets fs, which testthat needs, build with no system library.
  Sys.setenv(USE_BUNDLED_LIBUV = "1")
  cores <- min(4, parallel::detectCores(), na.rm = TRUE)
  utils::install.packages(lacking(), Ncpus = cores)
  if (length(lacking()) > 0) stop("Could not install ", toString(lacking()))
}

#' Install this checkout, and what it needs to build
install_latentts <- function() {
  install_missing(declared(c("Imports", "LinkingTo")))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")
  # Objects left by load_all() were built without optimisation.
  status <- tools::Rcmd(c("INSTALL", "--preclean", "."))
  if (status != 0) stop("Could not install latentts")
}
