# Arguments as a fit file. A list or vector with names is a table, and one without is a list.

toml_pairs <- function(keys) {
  keys <- Filter(Negate(is.null), as.list(keys))
  if (length(keys) > 0L && (is.null(names(keys)) || !all(nzchar(names(keys))))) {
    stop("every setting needs a name, as in seed = 2", call. = FALSE)
  }
  sprintf("%s = %s", vapply(names(keys), quoted, ""), vapply(keys, toml_value, ""))
}

toml_value <- function(value) {
  if (inherits(value, "formula")) {
    return(quoted(expression_text(value[[length(value)]], environment(value))))
  }
  if (!is.null(names(value)) || identical(value, list())) {
    return(sprintf("{ %s }", paste(toml_pairs(value), collapse = ", ")))
  }
  if (is.list(value) || length(value) != 1L) {
    return(sprintf("[%s]", paste(vapply(value, toml_value, "", USE.NAMES = FALSE), collapse = ", ")))
  }
  toml_scalar(value)
}

toml_scalar <- function(value) {
  if (is.na(value)) {
    "nan"
  } else if (is.logical(value)) {
    tolower(value)
  } else if (is.numeric(value)) {
    tolower(exact_digits(value))
  } else {
    quoted(as.character(value))
  }
}

# Writes an R expression in the language of fit files. The set after %in% is worked out here, in R.
expression_text <- function(part, scope) {
  if (!is.call(part)) {
    return(operand_text(part))
  }
  name <- deparse1(part[[1L]])
  if (name == "%in%") {
    set <- vapply(as.vector(eval(part[[3L]], scope)), operand_text, "")
    tests <- sprintf("%s == %s", expression_text(part[[2L]], scope), set)
    return(sprintf("(%s)", paste(c(tests, if (length(set) == 0L) "false"), collapse = " or ")))
  }
  args <- vapply(as.list(part)[-1L], expression_text, "", scope)
  words <- c("&" = "and", "&&" = "and", "|" = "or", "||" = "or", "!" = "not", "is.na" = "missing", "(" = "")
  word <- if (name %in% names(words)) words[[name]] else name
  if (grepl("^[[:alpha:].(]", name)) {
    sprintf("%s(%s)", word, paste(args, collapse = ", "))
  } else if (length(args) == 1L) {
    paste(word, args)
  } else {
    paste(args[1L], word, args[2L])
  }
}

operand_text <- function(value) {
  if (is.name(value)) {
    name <- as.character(value)
    if (grepl("^[[:alpha:]_][[:alnum:]_]*$", name)) name else sprintf("`%s`", name)
  } else if (is.na(value)) {
    "none"
  } else if (is.character(value)) {
    sprintf(if (grepl("'", value, fixed = TRUE)) '"%s"' else "'%s'", value)
  } else {
    toml_scalar(value)
  }
}
