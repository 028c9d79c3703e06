\name{install_is2}
\alias{install_is2}
\title{Install the program that does the work}
\description{
The package uses \code{is2} from the PATH if it is there. Otherwise call this once, and again after
you update the package. It needs Node.js 20 or later, from \url{https://nodejs.org}, and a
connection for \code{npm}. It writes only to \code{tools::R_user_dir("issquared")}.
}
\usage{
install_is2(from = system.file("is-squared.tgz", package = "issquared"))
}
\arguments{
\item{from}{By default, the copy inside this package. Otherwise a clone of is-squared, its git URL,
or a tarball from \code{npm pack}.}
}
\value{The folder, invisibly.}
