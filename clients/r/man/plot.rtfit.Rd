\name{plot.rtfit}
\alias{plot.rtfit}
\alias{rtfit_figures}
\title{The figures of a fit}
\description{
\code{plot} shows figures of a fit's report, or of the comparison of several fits, as images.
\code{rtfit_figures} writes them all to files: as PDF or SVG for a paper, or as CSV for a plot of your own.
}
\usage{
\method{plot}{rtfit}(x, y = NULL, ..., which = 1L, subjects = NULL)
rtfit_figures(..., folder = tempfile("figures-"), formats = "pdf", subjects = NULL)
}
\arguments{
  \item{x, y, ...}{A fit, or several of the same trials. \code{rtfit_figures} also takes run folders.}
  \item{which}{The numbers or the names of the figures to show.}
  \item{subjects}{Subjects whose own figures are to be added.}
  \item{folder}{Where the files go. Those of the same names are replaced.}
  \item{formats}{Any of \code{"pdf"}, \code{"svg"}, \code{"png"} and \code{"csv"}.}
}
\value{
\code{plot} returns the names of all figures, invisibly. \code{rtfit_figures} returns a data frame with each figure's
\code{name}, and its path in each format.
}
