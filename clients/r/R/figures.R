# The figures of a report, as the program draws them.

rtfit_figures <- function(..., folder = tempfile("figures-"), formats = "pdf", subjects = NULL) {
  paths <- run_folders(...)
  if (length(paths) > 1L && length(subjects) > 0L) {
    refuse("a comparison has no figures of single subjects; give one fit")
  }
  scratch <- new_scratch()
  on.exit(unlink(scratch, recursive = TRUE))
  flags <- c("--out=page.html", paste0("--figures=", formats), sprintf("--subject=%s", as.character(subjects)))
  run_program(c(if (length(paths) > 1L) "compare" else "report", paths, flags), scratch)

  # A file is named like 03-delta.pdf.
  files <- list.files(file.path(scratch, "figures"))
  files <- files[order(as.integer(sub("-.*", "", files)))]
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!all(file.copy(file.path(scratch, "figures", files), folder, overwrite = TRUE))) {
    refuse(paste("the figures cannot be written to", folder))
  }
  stems <- unique(sub("[.][a-z]+$", "", files))
  written <- lapply(stats::setNames(nm = formats), function(format) file.path(folder, sprintf("%s.%s", stems, format)))
  list2DF(c(list(name = sub("^[0-9]+-", "", stems)), written))
}

plot.rtfit <- function(x, y = NULL, ..., which = 1L, subjects = NULL) {
  fits <- Filter(Negate(is.null), list(x, y, ...))
  if (!all(vapply(fits, inherits, TRUE, "rtfit"))) {
    refuse("plot takes fits, and by name `which` and `subjects`; for a plot of your own, see ?rtfit_figures")
  }
  folder <- new_scratch()
  on.exit(unlink(folder, recursive = TRUE))
  figures <- do.call(rtfit_figures, c(unname(fits), list(folder = folder, formats = "png", subjects = subjects)))
  chosen <- match(which, if (is.character(which)) figures$name else seq_along(figures$name))
  if (anyNA(chosen)) {
    refuse(sprintf("which must be from 1 to %d, or among: %s", nrow(figures), toString(unique(figures$name))))
  }
  before <- graphics::par(mar = rep(0, 4L))
  on.exit(graphics::par(before), add = TRUE)
  asked <- grDevices::devAskNewPage(length(chosen) > prod(graphics::par("mfcol")) && grDevices::dev.interactive())
  on.exit(grDevices::devAskNewPage(asked), add = TRUE)
  for (path in figures$png[chosen]) {
    draw_image(png::readPNG(path, native = TRUE))
  }
  invisible(figures$name)
}

draw_image <- function(image) {
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(image)), c(0, nrow(image)), xaxs = "i", yaxs = "i", asp = 1)
  graphics::rasterImage(image, 0, 0, ncol(image), nrow(image))
}
