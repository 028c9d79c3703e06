/** Every setting of the `auto` recipes, with its reason. The light effort serves the cross-check. */

export const SEARCH = {
  /** Starts drawn from the prior for each subject, where nothing is known of its likelihood's shape. */
  scattered: 4,
  /** And starts at other subjects' modes. One subject without a mode loses it for the whole population. */
  borrowed: 12,
  /** Starts of θ beside the first, for each class, wherever θ may have several modes. */
  thetaStarts: 12,
  /** A mode of θ this far below the best has no weight, even if Laplace's approximation is well off. */
  negligible: 10,
  mostModes: 8,
  /** Every mode gets at least this share of the draws, since its mass is known only roughly. */
  leastShare: 0.04,
};

export const PARTICLES = {
  /** Wider shares cost response times more noise than their tails saved. */
  mix: { priorShare: 0.02, tailShare: 0.2, leastShare: 0.1 },
  /** The likelihood of a few choices levels off, so that their posterior has the population's own tails. */
  weakMix: { priorShare: 0.1, mostPriorShare: 0.8, tailShare: 0.2, leastShare: 0.1 },
  /** Unless it is skewed, those tails are never heavier, and a t's particles add little but noise. */
  plainMix: { priorShare: 0.05, mostPriorShare: 0.8, tailShare: 0.03, leastShare: 0.1 },
  /** The Var(log p̂) that rounds aim at, and those among which the pilot chooses. */
  variance: 0.4,
  variances: [0.1, 0.2, 0.35, 0.6],
  /** The draws with the largest weights tend to be the noisiest, so that variance counts this many times. */
  caution: 1.3,
  /** The pilot measures the noise at so many θ, or at fewer if they give so many estimates of units. */
  trial: { most: 16, estimates: 3000 },
  hurriedPairs: 16,
  leastPairs: 2,
  pairsPerPriorShare: 50,
  mostPairs: 8192,
  /** The error of an approximate likelihood stays under this share of the run's own. */
  approximation: 0.04,
  /** Rounds and the light check can bear this error in the log evidence. */
  roughError: 0.02,
  /** Or the error is taken out of each draw, where that saves this factor. */
  correctionGain: 1.5,
};

export const SITES = {
  /** Particles in the first round for each number in a site, and their growth from round to round. */
  particlesPerNumber: { full: 24, light: 12 },
  growth: 1.17,
  /**
   * Sites know nothing of where no particle has been, and an estimate is low by what lies there. So
   * rounds have so many times the particles in the tails.
   */
  moreTails: 2,
  /**
   * And a third of their θ have wider SDs, by `reach` over the number of subjects on the log scale. That leaves each
   * site a little off at the typical θ. Over hundreds of subjects, more would add up to a tilt that makes rounds swing.
   */
  widening: { reach: 18, most: 2.5 },
  /**
   * Units lag if each has so many times the typical noise, and together this share of all. They may split in any round,
   * and so many more rounds may follow: their estimates are mostly low, by a mass that rare particles make up.
   */
  lagging: { ratio: 10, share: 0.25, rounds: { full: 5, light: 0 } },
  /** Under 1, so that the noise of the last rounds averages out. */
  trust: 0.9,
  /** Sites settle in three rounds, and in one or two after a split. Many subjects add up small misfits, and reach the later ages. */
  splitAges: [3, 4, 5, 6, 8, 10, 12],
  leastAge: { full: 11, light: 7 },
  /** By this round the sites are near enough to choose the level of the likelihood. */
  levelAge: 4,
  /** Rounds go on while the variance of log (posterior / surrogate) is above this. */
  mostMisfit: 2,
  mostRounds: 20,
  /** They are worth their cost while it is above this, or while each leaves at most this share of the noise. */
  improving: { misfit: 0.5, noise: 0.85 },
  /** A move is undone if it makes a unit's noise so many times as large, and its log estimate's variance over 1. */
  ruinous: 5,
  /**
   * A unit is then lost if its log estimate has this variance, and its noise is so many times the typical
   * one's. Up to then it is lost if that variance is `hopeless`, since its particles then show no way on.
   */
  lost: { variance: 0.25, ratio: 30, hopeless: 1.5 },
  /** θ drifts while the mean product of its last two moves, in SDs, is above `least`. */
  drift: { least: 0.2, mostRounds: 40 },
  /** With less misfit for every two sites, a unit gains less from another than that costs. */
  splitAbove: 0.06,
};

export const ASCENT = {
  /** Far from the mode the slope is steep, and so few pairs show it. */
  pairs: 4,
  /** But few favour a narrow Σ. Where θ moves only slowly afterwards, each step doubles them up to this. */
  mostPairs: 48,
  drawsPerTask: 32,
  /** The squared distance from the mode, for each coordinate, from which a last step is short enough. */
  arrived: 2,
  mostSteps: 20,
  /** Differences within classes change which mode is best, so so many are climbed from, up to this far below the best. */
  starts: 4,
  reach: 40,
  /** A mode's mass comes out low until its normal has settled, so until then it is kept this far below the best. */
  negligible: 20,
};

export const CROWD = {
  /** Beyond this, a quadratic in θ has too many numbers to fit. */
  mostCoordinates: 32,
  /** Particles are nearly all of the cost, and time × variance is least about here. */
  variance: 0.5,
  /** The values that θ's proposal is fitted to may be this noisy, and no dearer. */
  roundVariance: 0.7,
  mostPairs: 64,
  /** Draws from the prior bound the weights. Where draws are cheap, a trial of so many fits their share. */
  priorShare: { least: 0.02, tried: 0.3, draws: 512 },
  /** There θ often ranges further than any sites hold, so many more particles come from the population. */
  cheapMix: { ...PARTICLES.weakMix, priorShare: 0.35 },
  /** With so many subjects, θ is near enough to a normal for a crowd to take over from a surrogate. */
  leastSubjects: 64,
  /** Where each says little alone, their sites' errors add up, and from about so many a surrogate costs more than it saves. */
  manySubjects: 300,
  /** Where a surrogate gives the first normal, it is fitted to so many places for each number in a quadratic. */
  placesPerNumber: 8,
  /** Only its mean and its spread in the shared entries are then refitted, which counts as so many numbers. */
  freeDraws: 64,
  /** Earlier rounds had poorer particles, and lay further from the posterior. */
  pooledRounds: 3,
  /**
   * From the sites' `firstAge`, a round has at least so many `draws` for each number in a quadratic. Rounds go on to
   * the `age`, and until the normal's `change` is this small. A round of fewer operations than `cheap` fits
   * a whole mixture instead.
   */
  full: { firstAge: 5, draws: 1.5, age: 7, change: 0.012, cheap: 1e10 },
  light: { firstAge: 5, draws: 1, age: 6, change: 0.03, cheap: 3e9 },
};

export const ANNEALING = {
  /** Walkers for each mode, in tasks of 16. A base needs several places for each coordinate of θ. */
  walkers: 32,
  placesPerCoordinate: 4,
  leastPlaces: 160,
  /** The variance of the log weight falls about as the stages to minus this power. */
  rate: 0.8,
  /** The weights are more skewed than a log-normal's, so their variance counts this many times. */
  caution: 2,
  /** Short annealings seldom reach the tail of a funnel, so this share more than the least cost is spent. */
  spare: 0.15,
  /** And so many operations more, which take a moment and give a small problem hundreds of stages. */
  spareOperations: { full: 1.5e9, light: 1e8 },
};

export const MIXTURE = {
  /** Of the t at each mode. */
  df: 10,
  /** A first proposal that keeps this share of its draws is not worth refitting. */
  goodEnough: 0.6,
  /** The first proposal stays beside the fitted one, which may have lost a minor mode. */
  firstShare: 0.1,
  mostRounds: 60,
};

export const CLASSES = {
  /** Components are many and narrow, so their tails need not be heavy. */
  df: 12,
  /** Walkers in the first round for each coordinate of θ, and their growth from round to round. */
  walkersPerCoordinate: { full: 12, light: 6 },
  growth: 1.3,
  /** With this many weighed draws to pick from, few walkers start at the same place. */
  drawsPerWalker: 6,
  /** Each walker gives so many places, so many steps apart. */
  walk: { places: 6, spacing: 4 },
  /** Passes of stochastic EM in a round. Only the first splits components. */
  passes: 3,
  mostComponents: 24,
  /** Of the mixture at the modes, which stays in case the fitted one loses a minor mode. */
  firstShare: 0.05,
  leastRounds: { full: 3, light: 1 },
  mostRounds: 10,
};

export const ESTIMATOR = {
  /** Tempering makes early noise harmless, so the count starts low and rises as it must. */
  firstParticles: 32,
  /** The first round meets any mode that holds a two-hundredth of the prior. Later rounds look only near those. */
  firstDraws: 1500,
  /** Draws from the prior bound the weights. */
  priorShare: 0.08,
};
