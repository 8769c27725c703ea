# The usual methods of a fitted model. They only pick from the program's tables.

print.rtfit <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  invisible(x)
}

summary.rtfit <- function(object, ...) {
  columns <- c("subject", "parameter", "estimate", "standard_error", "low", "high")
  parts <- list(
    parameters = free_rows(object)[columns], fits = object$fits, group = object[["group"]],
    contrasts = object[["contrasts"]], slopes = object[["slopes"]], correlations = object[["correlations"]],
    warnings = object$warnings
  )
  structure(Filter(function(part) NROW(part) > 0L, parts), class = "summary.rtfit")
}

print.summary.rtfit <- function(x, ...) {
  for (name in names(x)) {
    is_used <- vapply(x[[name]], function(column) any(!is.na(column) & column != ""), TRUE)
    cat("\n", name, ":\n", sep = "")
    print(x[[name]][is_used], row.names = FALSE, ...)
  }
  invisible(x)
}

coef.rtfit <- function(object, ...) {
  rows <- free_rows(object)
  if (nrow(object$fits) == 1L) {
    return(stats::setNames(rows$estimate, rows$parameter))
  }
  labels <- list(unique(rows$subject), unique(rows$parameter))
  estimates <- matrix(NA_real_, length(labels[[1L]]), length(labels[[2L]]), dimnames = labels)
  estimates[cbind(match(rows$subject, labels[[1L]]), match(rows$parameter, labels[[2L]]))] <- rows$estimate
  estimates
}

confint.rtfit <- function(object, parm, level = 0.95, ...) {
  if (!identical(level, 0.95)) {
    stop("rtfit gives 95% intervals; for another level, take quantiles of a posterior's draws", call. = FALSE)
  }
  rows <- free_rows(object)
  if (!missing(parm)) {
    known <- unique(rows$parameter)
    wanted <- if (is.numeric(parm)) known[parm] else parm
    if (!all(wanted %in% known)) {
      stop("parm must be among the free parameters: ", toString(known), call. = FALSE)
    }
    rows <- rows[rows$parameter %in% wanted, ]
    rows <- rows[order(match(rows$subject, rows$subject), match(rows$parameter, wanted)), ]
  }
  labels <- if (nrow(object$fits) == 1L) rows$parameter else paste(rows$subject, rows$parameter, sep = ":")
  matrix(c(rows$low, rows$high), ncol = 2L, dimnames = list(labels, c("2.5 %", "97.5 %")))
}

AIC.rtfit <- function(object, ..., k = 2) {
  if (k != 2) {
    stop("k must be 2; for another penalty, use BIC or the deviance in the fit's table `fits`", call. = FALSE)
  }
  criterion("aic", list(object, ...), substitute(list(object, ...)))
}

BIC.rtfit <- function(object, ...) criterion("bic", list(object, ...), substitute(list(object, ...)))

criterion <- function(name, fits, call) {
  if (length(fits) > 1L) { # the program checks that they can be compared
    ranking <- do.call(rtfit_compare, unname(fits))
    ranking <- ranking[match(vapply(fits, function(fit) fit$path, ""), ranking$dir), c("free_parameters", name)]
    dimnames(ranking) <- list(vapply(as.list(call)[-1L], deparse1, ""), c("df", toupper(name)))
    return(ranking)
  }
  if (is_pooled(fits[[1L]])) {
    stop("a fit that pools its subjects has no AIC or BIC; compare separate fits", call. = FALSE)
  }
  sum(fits[[1L]]$fits[[name]], na.rm = TRUE)
}

logLik.rtfit <- function(object, ...) {
  fits <- object$fits[!is.na(object$fits$deviance), ]
  if (!all(fits$basis == "likelihood")) {
    stop('this fit has no likelihood; fit with objective = list(kind = "likelihood")', call. = FALSE)
  }
  if (is_pooled(object)) {
    stop("a fit that pools its subjects has no maximum of ln L; rank such fits with rtfit_compare", call. = FALSE)
  }
  structure(-sum(fits$deviance) / 2, df = sum(fits$free), nobs = stats::nobs(object), class = "logLik")
}

nobs.rtfit <- function(object, ...) sum(object$fits$trials[object$fits$skipped == ""])

vcov.rtfit <- function(object, ...) {
  rows <- object[["covariances"]]
  if (is.null(rows)) {
    stop("this fit has no intervals, and so no covariances; see intervals.method and its warnings", call. = FALSE)
  }
  each <- lapply(split(rows, factor(rows$subject, unique(rows$subject))), function(own) {
    free <- unique(own$of)
    matrix(own$covariance, length(free), dimnames = list(free, free))
  })
  if (nrow(object$fits) == 1L) each[[1L]] else each
}

predict.rtfit <- function(object, newdata = NULL, trials = 20000, ...) {
  chkDots(...)
  if (is.null(newdata)) {
    return(object$cells)
  }
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  paths <- data_files(newdata, "newdata", scratch)
  printed <- run_on("newdata", c("predict", "--export", pool_flags(list(trials = trials)), object$path, paths), scratch)
  found <- read_tables(printed)$predictions
  if (!is.data.frame(newdata)) {
    return(found)
  }
  cbind(newdata[found$row, setdiff(names(newdata), names(found)), drop = FALSE], found, row.names = NULL)
}

is_pooled <- function(fit) any(fit[["group"]]$shared == 1 | !is.na(fit[["group"]]$sd_low))

free_rows <- function(fit) fit$parameters[fit$parameters$free, ]
