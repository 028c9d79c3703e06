\name{estimate}
\alias{estimate}
\alias{model}
\alias{check}
\alias{init}
\alias{loglik}
\alias{sample_posterior}
\alias{sweep_models}
\alias{issquared}
\title{Estimate a model's marginal likelihood}
\description{
\code{estimate} gives the log marginal likelihood of a hierarchical model, with its standard error,
a verdict and the posterior. \code{model} only describes a model, and \code{check} shows how the
model and its data are read. \code{init} drafts a model file from the columns of the data.

\code{loglik} gives log likelihoods at the subjects' \code{effects}, a data frame.
\code{sample_posterior} runs Markov chains. \code{sweep_models} estimates every combination of
alternatives, where a parameter has several formulas.
}
\usage{
estimate(...)
model(...)
check(...)
init(...)
loglik(...)
sample_posterior(...)
sweep_models(...)
}
\arguments{
\item{...}{Any of these, in any order:
\describe{
\item{the data}{A data frame with one row a trial, or the path of a data file. A factor's first
level is the reference for contrasts.}
\item{formulas}{One for each parameter, such as \code{b ~ condition} or \code{t0 ~ 1}.}
\item{keys of a model file}{Such as \code{family = "lba"}, \code{rt_unit = "ms"},
\code{parameters = list(s = 1)} or \code{priors = list(mu = list(t0 = list(mean = -1)))}.}
\item{a model to start from}{A \code{model()}, a result, or the path of a model file.}
\item{options of the command}{In snake case, such as \code{target_se = 0.02}, \code{seed = 2} or
\code{checkpoint = "folder"}. \code{resample = 1000} adds each subject's effects to the draws, and
\code{progress = FALSE} hides the progress.}
}}
}
\value{
A list that prints as the command does. It has the fields of the command's JSON in snake case, with
tables as data frames. An estimate has \code{log_marginal_likelihood}, \code{standard_error},
\code{verdict}, \code{posterior}, \code{effects}, \code{fit} and \code{draws}, among others. It holds
its data, so it can be kept with \code{saveRDS}.

\code{loglik} returns a number for each row of \code{effects}.

Errors have the class \code{is2_error}, and warnings \code{is2_warning}.
}
\references{
Tran, Scharth, Gunawan, Kohn, Brown and Hawkins. Robustly Estimating the Marginal Likelihood for
Cognitive Models via Importance Sampling.
}
\seealso{\code{\link{compare}}, \code{\link{plot.is2_estimate}}, \code{\link{install_is2}}}
\examples{
\dontrun{
threshold <- estimate(trials, family = "lba", b ~ condition, A ~ 1, v ~ match, t0 ~ 1)
null <- estimate(threshold, b ~ 1)
compare(threshold, null)
}
}
