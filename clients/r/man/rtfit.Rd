\name{rtfit}
\alias{rtfit}
\alias{rtfit_load}
\alias{rtfit_resume}
\alias{rtfit_simulate}
\alias{rtfit_compare}
\alias{rtfit_source}
\alias{rtfit_result}
\alias{rtfit_work}
\alias{rtfit_report}
\title{Fit a model to reaction times}
\description{
\code{rtfit} fits a model to trials, and keeps its work in a run folder. \code{rtfit_load} opens a finished
folder, and \code{rtfit_resume} finishes one that was interrupted. \code{rtfit_simulate} makes synthetic trials.
\code{rtfit_compare} ranks fits of the same trials. \code{rtfit_work} lends this machine's cores to a pool.
\code{rtfit_report} opens the report in a browser. \code{rtfit_source} gives a built-in model as the text of
a model file, to edit. \code{rtfit_result} gives all of \file{result.json} as a list.

Each runs the rtfit program, which is on the PATH or named by the environment variable \env{RTFIT}.
}
\usage{
rtfit(trials, model, ..., name = NULL, out = NULL, pool = list(),
      progress = interactive())
rtfit_load(path)
rtfit_resume(path, pool = list(), progress = interactive())
rtfit_simulate(model, parameters = list(), conditions = list(), trials = 1000,
               seed = 1, variant = "", ..., series = list(), rows = NULL, repeats = 1)
rtfit_source(model, variant = "")
rtfit_result(fit)
rtfit_compare(...)
rtfit_work(...)
rtfit_report(fit)
}
\arguments{
  \item{trials}{A data frame, or a matrix with column names, with a row for each trial; a named list of columns; or
    paths of data files. For \code{rtfit_simulate}, the number of trials at each combination of conditions.}
  \item{model}{A model's name, the path of a model file, or its text.}
  \item{...}{For \code{rtfit}, keys of a fit file, with a named list for each table. The \code{file} of a
    series or of events may be a data frame. For \code{rtfit_simulate}, the keys by which \code{rows} are read.
    For \code{rtfit_compare}, fits or run folders. For \code{rtfit_work}, flags of the worker, such as
    \code{join = "join.json"}.}
  \item{name}{What the report calls the data. By default, what you wrote for \code{trials}.}
  \item{series}{A named list of what all trials share: for events their times, and for a series a matrix with a row
    for each start and value.}
  \item{rows}{Your own trials, each of which is simulated in its turn, in place of \code{conditions}.}
  \item{repeats}{How many times the \code{rows} are simulated.}
  \item{out}{The new run folder. By default, one under \file{runs}.}
  \item{pool}{Flags of the fit command, such as \code{list(join = "pool.json")} or \code{list(share_trials = TRUE)}.}
  \item{progress}{Whether to show progress.}
  \item{path}{A run folder.}
  \item{parameters}{Named values.}
  \item{conditions}{A named list of each condition's values. \code{NA} is a condition that is absent.}
  \item{seed}{A whole number.}
  \item{variant}{A variant of the model. By default, its first.}
  \item{fit}{A fit.}
}
\value{
A fit is a list of data frames: \code{parameters}, \code{fits}, \code{warnings}, \code{cells},
\code{covariances}, \code{observed} and \code{simulated}; \code{likelihood}, the trials with their \code{log_p}, for
that objective; \code{carried} for a model that learns; \code{draws} with a posterior; and \code{group},
\code{contrasts}, \code{slopes}, \code{correlations} and \code{group_draws} with subjects. The levels of factors keep
their order.

\code{print} gives the program's summary, and \code{summary} the tables. \code{coef} gives the free parameters, as a
matrix with a row for each subject if there are several. \code{confint} gives their 95\% intervals. \code{vcov}
gives their covariances, as a list of matrices if there are several subjects. \code{logLik}, \code{nobs}, \code{AIC} and
\code{BIC} are summed over subjects. Each subject's penalty in \code{BIC} is from its own number of trials. See also
\code{\link{plot.rtfit}} and \code{\link{predict.rtfit}}.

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
