# One function for each command of the program. man/rtfit.Rd describes them.

rtfit <- function(trials, model, ..., out = NULL, pool = list(), progress = interactive()) {
  if (is.null(out)) {
    out <- tempfile(format(Sys.time(), "%Y%m%d-%H%M%S-"), "runs")
  }
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  data <- data_files(trials, scratch)
  write_utf8(toml_pairs(list(model = place_model(model, scratch), ...)), file.path(scratch, "fit.toml"))
  flags <- c(paste0("--data=", data), paste0("--out=", absolute(out)), pool_flags(pool))
  run_program(c("fit", "fit.toml", flags), scratch, progress)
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

rtfit_simulate <- function(model, parameters = list(), conditions = list(), trials = 1000, seed = 1, variant = "") {
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  listed <- function(values) paste(ifelse(is.na(values), "none", exact_digits(values)), collapse = ",")
  assigned <- function(flag, values) {
    if (length(values) > 0L && is.null(names(values))) {
      stop("parameters and conditions need names, as in list(tau = 80)", call. = FALSE)
    }
    sprintf("--%s=%s=%s", flag, names(values), vapply(values, listed, ""))
  }
  flags <- c(
    pool_flags(list(trials = trials, seed = seed, variant = variant, out = "trials.arrow")),
    assigned("param", parameters), assigned("condition", conditions)
  )
  run_program(c("simulate", flags, "--", place_model(model, scratch)), scratch)
  read_tables(run_program(c("export", "trials.arrow"), scratch))$trials
}

rtfit_compare <- function(...) {
  paths <- vapply(list(...), function(fit) if (inherits(fit, "rtfit")) fit$path else absolute(fit), "")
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

new_scratch <- function() {
  scratch <- tempfile("rtfit-")
  dir.create(scratch)
  scratch
}

# Returns the paths of the data, after writing a table into the scratch folder.
data_files <- function(trials, scratch) {
  if (is.list(trials) && is.null(names(trials)) && all(vapply(trials, is.character, TRUE))) {
    trials <- unlist(trials)
  }
  if (is.character(trials) && !is.matrix(trials) && length(trials) > 0L) {
    return(vapply(trials, absolute, "", USE.NAMES = FALSE))
  }
  write_table(as_trials(trials), file.path(scratch, "trials.json"))
  "trials.json"
}

as_trials <- function(trials) {
  is_columns <- is.list(trials) && !is.null(names(trials)) && length(unique(lengths(trials))) == 1L
  if (is.data.frame(trials)) {
    trials
  } else if (is.matrix(trials) && !is.null(colnames(trials))) {
    as.data.frame(trials)
  } else if (is_columns) {
    list2DF(trials)
  } else {
    refuse(paste(
      "trials must be a data frame, a matrix with column names, a named list of equally long columns,",
      "or the paths of data files"
    ))
  }
}

refuse <- function(text) stop(errorCondition(text, class = c("rtfit_input_error", "rtfit_error")))

# Puts a model file in the scratch folder, and returns the name by which the program finds the model.
place_model <- function(model, scratch) {
  if (length(model) > 1L || grepl("\n", model, fixed = TRUE)) {
    write_utf8(model, file.path(scratch, "custom.model"))
    return("custom.model")
  }
  if (!endsWith(tolower(model), ".model")) {
    return(model)
  }
  if (!file.copy(model, scratch)) {
    refuse(paste0(model, ": no such model file; a path counts from ", getwd()))
  }
  basename(model)
}
