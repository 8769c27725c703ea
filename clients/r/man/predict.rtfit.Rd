\name{predict.rtfit}
\alias{predict.rtfit}
\title{What a fitted model predicts}
\description{
Gives the means, SDs and shares of choices of the fitted model, in the cells of the data or at new conditions.
They are from trials that are simulated at the estimates, and have passed the fit's windows and deadline.
}
\usage{
\method{predict}{rtfit}(object, newdata = NULL, trials = 20000, ...)
}
\arguments{
  \item{object}{A fit.}
  \item{newdata}{A data frame of conditions, in the columns and units of the data that were fitted. A row is for the
    subject that it names, or else for each subject that has its levels.}
  \item{trials}{How many are simulated for each row and subject.}
  \item{...}{Not used.}
}
\value{
A data frame with a row for each \code{subject}, cell or new \code{row}, and \code{statistic}. It has the conditions and
the \code{predicted} value. Without \code{newdata} it also has the \code{observed} one with its 95\% interval and, if
there is a posterior, the predictive band.
}
