\name{is2_estimate}
\alias{summary.is2_estimate}
\alias{coef.is2_estimate}
\alias{plot.is2_estimate}
\alias{plot.is2_comparison}
\alias{influence.is2_estimate}
\alias{predict.is2_estimate}
\alias{simulate.is2_estimate}
\alias{simulate.is2_model}
\alias{read_result}
\alias{write_result}
\title{Work with a result}
\description{
\code{summary}, \code{coef} and \code{plot} show the posterior. \code{influence} gives the log Bayes
factor over a second result without each subject in turn. \code{predict} gives a choice model's
shares. \code{simulate} draws new data on the same design, by default at the posterior means of a
result or from the prior of a model.

\code{posterior::as_draws_df}, \code{bridgesampling::bf} and \code{bridgesampling::post_prob} take a
result as it is. \code{read_result} and \code{write_result} exchange results with the command line
and with Python.
}
\usage{
\method{summary}{is2_estimate}(object, ...)
\method{coef}{is2_estimate}(object, ...)
\method{plot}{is2_estimate}(x, parameters = "^(?!cor\\\\.|mu\\\\.)", ...)
\method{plot}{is2_comparison}(x, ...)
\method{influence}{is2_estimate}(model, ...)
\method{predict}{is2_estimate}(object, newdata = NULL, ...)
\method{simulate}{is2_estimate}(object, nsim = 1, seed = NULL, ...)
\method{simulate}{is2_model}(object, nsim = 1, seed = NULL, ...)
read_result(file)
write_result(result, file)
}
\arguments{
\item{object, x, model, result}{What \code{\link{estimate}}, \code{\link{compare}} or
\code{\link{model}} gave.}
\item{parameters}{A regular expression that selects the parameters to draw.}
\item{newdata}{A data frame of tasks to predict, in place of the model's own.}
\item{nsim}{Must be 1.}
\item{seed}{A whole number. Without it, one is drawn from R's generator.}
\item{file}{A JSON file. If the data were a data frame, they are saved beside it.}
\item{...}{For \code{plot}, graphical parameters. For \code{influence}, the second result. Otherwise
options of the command, such as \code{change = "cost=cost*1.1"} or
\code{parameters = c(median.t0 = 0.2, ...)}.}
}
\value{\code{summary} returns a data frame, and \code{coef} the posterior means. \code{simulate}
returns a list with the data frames \code{data} and \code{effects}.}
