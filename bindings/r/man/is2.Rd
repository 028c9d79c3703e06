\name{is2}
\alias{is2}
\alias{plan_shards}
\alias{work_shard}
\alias{merge_shards}
\alias{devices}
\alias{setup_device}
\alias{bench}
\alias{bundle}
\alias{schema}
\title{Clusters, devices and any other command}
\description{
\code{is2} runs any command by its name. \code{plan_shards}, \code{work_shard} and
\code{merge_shards} divide one estimate among machines. \code{devices} lists what can run here,
\code{setup_device} installs the software for a GPU, and \code{bench} measures each device.
\code{bundle} packs is2 for a Linux machine with no network, and
\code{schema} gives the JSON Schema of a kind of file.
}
\usage{
is2(.command, ...)
plan_shards(...)
work_shard(...)
merge_shards(...)
devices(...)
setup_device(...)
bench(...)
bundle(...)
schema(...)
}
\arguments{
\item{.command}{A command's name, as \code{is2 --help} lists it.}
\item{...}{Its arguments, and its options in snake case. A model is given as to
\code{\link{estimate}}.}
}
\value{A list that prints as the command does. \code{devices} returns a data frame.}
\examples{
\dontrun{
plan_shards("model.yaml", out = "plan", shards = 2)
for (shard in 0:1) work_shard("plan", shard = shard)
merge_shards("plan")
}
}
