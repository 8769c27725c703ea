# Puts the user's tables and model where the program finds them.

trials_file <- "trials.json"

new_scratch <- function() {
  scratch <- tempfile("rtfit-")
  dir.create(scratch)
  scratch
}

# Returns what the user wrote for a table. Under do.call that is the table itself.
name_of <- function(written) {
  longest <- 60L
  text <- if (is.language(written)) deparse(written, width.cutoff = 500L, nlines = 1L) else ""
  if (nchar(text) %in% seq_len(longest) && text != ".") text else "a data frame"
}

# Runs the program on a table in the scratch folder. An error calls that table by the user's name for it.
run_on <- function(name, arguments, scratch, progress = FALSE) {
  tryCatch(run_program(arguments, scratch, progress), rtfit_input_error = function(e) {
    is_table <- file.exists(file.path(scratch, trials_file))
    refuse(if (is_table) gsub(trials_file, name, conditionMessage(e), fixed = TRUE) else conditionMessage(e))
  })
}

# Returns the paths of the data, after writing a table into the scratch folder.
data_files <- function(trials, name, scratch, file = trials_file) {
  if (is.list(trials) && is.null(names(trials)) && all(vapply(trials, is.character, TRUE))) {
    trials <- unlist(trials)
  }
  if (is.character(trials) && !is.matrix(trials) && length(trials) > 0L) {
    return(vapply(trials, absolute, "", USE.NAMES = FALSE))
  }
  write_table(as_trials(trials), name, file.path(scratch, file))
  file
}

# Writes it into the scratch folder with all that it names, and returns its own name.
write_fit_file <- function(model, keys, scratch) {
  for (kind in intersect(c("series", "events"), names(keys[["data"]]))) {
    timelines <- keys[["data"]][[kind]]
    for (i in which(vapply(timelines, function(own) "file" %in% names(own), TRUE))) {
      file <- sprintf("%s-%d.json", kind, i)
      keys[["data"]][[kind]][[i]][["file"]] <- data_files(timelines[[i]][["file"]], names(timelines)[i], scratch, file)
    }
  }
  write_utf8(toml_pairs(c(list(model = place_model(model, scratch)), keys)), file.path(scratch, "fit.toml"))
  "fit.toml"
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
