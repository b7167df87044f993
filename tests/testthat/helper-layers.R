# The calls among the files of R/, read from their source.

layers <- c(
  RcppExports = 0, base = 1, data = 2, core = 3, family = 4, chain = 5,
  hmm = 6, lgssm = 6, regime = 6, mar = 7, structural = 7, switching = 7,
  api = 8
)

# R CMD check keeps the source beside its copy of the tests.
source_files <- function() {
  folders <- test_path("..", "..", c("R", "00_pkg_src/latentts/R"))
  list.files(folders, "[.]R$", full.names = TRUE)
}

owner_of <- function(file) sub("[-.].*", "", file)

defined_names <- function(expressions) {
  assigns <- function(x) {
    is.call(x) && identical(x[[1]], quote(`<-`)) && is.name(x[[2]])
  }
  vapply(Filter(assigns, expressions), function(x) all.names(x[[2]])[1], "")
}

# A row for each use, by a file, of a name that another file defines.
file_calls <- function(paths) {
  code <- lapply(setNames(paths, basename(paths)), parse, keep.source = FALSE)
  defined <- lapply(code, defined_names)
  homes <- setNames(rep(names(defined), lengths(defined)), unlist(defined))
  calls <- lapply(names(code), function(file) {
    body <- as.call(c(quote(`{`), code[[file]]))
    used <- codetools::findGlobals(as.function(list(body), baseenv()))
    used <- intersect(used, names(homes))
    data.frame(from = rep(file, length(used)), to = homes[used], name = used)
  })
  do.call(rbind, calls)
}

# Each group of files that all reach one another.
file_cycles <- function(calls) {
  files <- union(calls$from, calls$to)
  reach <- diag(length(files)) == 1
  reach[cbind(match(calls$from, files), match(calls$to, files))] <- TRUE
  for (step in 0:log2(length(files))) reach <- reach %*% reach > 0
  unique(lapply(asplit(reach & t(reach), 1), function(row) files[c(row)]))
}
