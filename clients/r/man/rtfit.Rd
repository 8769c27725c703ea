\name{rtfit}
\alias{rtfit}
\alias{rtfit_load}
\alias{rtfit_resume}
\alias{rtfit_simulate}
\alias{rtfit_compare}
\alias{rtfit_work}
\alias{rtfit_report}
\title{Fit a model to reaction times}
\description{
\code{rtfit} fits a model to trials, and keeps its work in a run folder. \code{rtfit_load} opens a finished
folder, and \code{rtfit_resume} finishes one that was interrupted. \code{rtfit_simulate} makes synthetic trials.
\code{rtfit_compare} ranks fits of the same trials. \code{rtfit_work} lends this machine's cores to a pool.
\code{rtfit_report} opens the report in a browser.

Each runs the rtfit program, which is on the PATH or named by the environment variable \env{RTFIT}.
}
\usage{
rtfit(trials, model, ..., out = NULL, pool = list(), progress = interactive())
rtfit_load(path)
rtfit_resume(path, pool = list(), progress = interactive())
rtfit_simulate(model, parameters = list(), conditions = list(), trials = 1000,
               seed = 1, variant = "")
rtfit_compare(...)
rtfit_work(...)
rtfit_report(fit)
}
\arguments{
  \item{trials}{A data frame, or a matrix with column names, with a row for each trial; a named list of columns; or
    paths of data files. For \code{rtfit_simulate}, the number of trials at each combination of conditions.}
  \item{model}{A model's name, the path of a model file, or its text.}
  \item{...}{For \code{rtfit}, keys of a fit file, with a named list for each table. For \code{rtfit_compare},
    fits or run folders. For \code{rtfit_work}, flags of the worker, such as \code{join = "join.json"}.}
  \item{out}{The new run folder. By default, one under \file{runs}.}
  \item{pool}{Flags of the fit command, such as \code{list(join = "pool.json")} or \code{list(local_workers = 4)}.}
  \item{progress}{Whether to show progress.}
  \item{path}{A run folder.}
  \item{parameters}{Named values.}
  \item{conditions}{A named list of each condition's values. \code{NA} is a condition that is absent.}
  \item{seed}{A whole number.}
  \item{variant}{A variant of the model. By default, its first.}
  \item{fit}{A fit.}
}
\value{
A fit is a list of data frames: \code{parameters}, \code{fits}, \code{warnings}, \code{observed} and
\code{simulated}; \code{likelihood}, the trials with their \code{log_p}, for that objective;
\code{draws} with a posterior; and \code{group} and \code{contrasts} with subjects.

\code{print} gives the program's summary, and \code{summary} the tables. \code{coef} gives the free parameters, as a
matrix with a row for each subject if there are several. \code{confint} gives their 95\% intervals. \code{AIC} and
\code{BIC} are summed over subjects.

Bad input raises a condition of class \code{rtfit_input_error}, with the program's own message.
}
\examples{
if (nzchar(Sys.which(Sys.getenv("RTFIT", "rtfit")))) {
  synthetic <- rtfit_simulate("later", list(mu = 6), variant = "plain", trials = 200)
  fit <- rtfit(synthetic, "later", variant = "plain",
               objective = list(kind = "likelihood"), out = tempfile())
  confint(fit)
}
}
