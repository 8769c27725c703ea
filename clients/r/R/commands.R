# One function for each command of the program. man/rtfit.Rd describes them.

rtfit <- function(trials, model, ..., name = NULL, out = NULL, pool = list(), progress = interactive()) {
  name <- if (is.null(name)) name_of(substitute(trials)) else name
  if (is.null(out)) {
    out <- tempfile(format(Sys.time(), "%Y%m%d-%H%M%S-"), "runs")
  }
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  data <- data_files(trials, name, scratch)
  flags <- c(paste0("--data=", data), paste0("--out=", absolute(out)), pool_flags(pool))
  run_on(name, c("fit", write_fit_file(model, list(...), scratch), flags), scratch, progress)
  rtfit_load(out)
}

rtfit_load <- function(path) {
  path <- absolute(path)
  tables <- read_tables(run_program(c("export", path)))
  tables$parameters$free <- tables$parameters$free %in% 1
  structure(c(tables, list(path = path, text = run_program(c("resume", path)))), class = "rtfit")
}

rtfit_resume <- function(path, pool = list(), progress = interactive()) {
  run_program(c("resume", absolute(path), pool_flags(pool)), progress = progress)
  rtfit_load(path)
}

rtfit_simulate <- function(model, parameters = list(), conditions = list(), trials = 1000, seed = 1, variant = "",
                           ..., series = list(), rows = NULL, repeats = 1) {
  name <- name_of(substitute(rows))
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  listed <- function(values) paste(ifelse(is.na(values), "none", exact_digits(values)), collapse = ",")
  assigned <- function(flag, values, as_text = listed) {
    if (length(values) > 0L && is.null(names(values))) {
      stop("parameters, conditions and series need names, as in list(tau = 80)", call. = FALSE)
    }
    sprintf("--%s=%s=%s", flag, names(values), vapply(values, as_text, ""))
  }
  flags <- c(
    pool_flags(list(seed = seed, out = "trials.arrow")),
    assigned("param", parameters), assigned("condition", conditions), assigned("series", series, list_text)
  )
  if (!is.null(rows)) {
    keys <- list(variant = if (nzchar(variant)) variant, ...)
    flags <- c(flags, pool_flags(list(repeats = repeats)), paste0("--data=", data_files(rows, name, scratch)))
    run_on(name, c("simulate", write_fit_file(model, keys, scratch), flags), scratch)
  } else if (...length() > 0L || repeats != 1) {
    refuse(paste(c(...names(), "repeats")[1L], "is no argument of rtfit_simulate, unless rows are given"))
  } else {
    flags <- c(flags, pool_flags(list(trials = trials, variant = variant)))
    run_program(c("simulate", flags, "--", place_model(model, scratch)), scratch)
  }
  read_tables(run_program(c("export", "trials.arrow"), scratch))$trials
}

rtfit_source <- function(model, variant = "") {
  run_program(c("models", "--source", paste0("--variant=", variant), "--", model))
}

rtfit_result <- function(fit) jsonlite::read_json(file.path(run_folders(fit), "result.json"))

rtfit_compare <- function(...) {
  paths <- run_folders(...)
  ranking <- read_tables(run_program(c("compare", "--export", paths)))$ranking
  if (is.null(names(paths))) ranking else cbind(name = names(paths)[match(ranking$dir, paths)], ranking)
}

rtfit_work <- function(...) {
  run_program(c("worker", pool_flags(list(...))), progress = TRUE)
  invisible()
}

rtfit_report <- function(fit) {
  page <- file.path(fit$path, "report.html")
  if (interactive()) {
    utils::browseURL(page)
  }
  invisible(page)
}

run_folders <- function(...) {
  vapply(list(...), function(fit) if (inherits(fit, "rtfit")) fit$path else absolute(fit), "")
}
