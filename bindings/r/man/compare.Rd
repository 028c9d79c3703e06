\name{compare}
\alias{compare}
\alias{sensitivity}
\alias{recover_models}
\alias{report}
\title{Compare models, and test the comparison}
\description{
\code{compare} gives log Bayes factors and posterior model probabilities. \code{sensitivity} gives
them under wider and narrower priors. \code{recover_models} simulates \code{sets} data sets from each
model, and shows how often each model wins. \code{report} draws results on one HTML page.
}
\usage{
compare(...)
sensitivity(...)
recover_models(...)
report(...)
}
\arguments{
\item{...}{Results of \code{\link{estimate}}, a list of them or the paths of stored ones, and then
options of the command in snake case, such as \code{factors = c(0.5, 2)} or
\code{out = "report.html"}. A model without a \code{name} is called after its variable, and
\code{compare(null = first, full = second)} names both. \code{recover_models} also takes what
\code{\link{model}} gives.}
}
\value{A list that prints as the command does, with its tables as data frames. A report has the page
as \code{html}, and printing it opens the page.}
\examples{
\dontrun{
compare(threshold, null)$models
sensitivity(threshold, null, factors = c(0.5, 2))
}
}
