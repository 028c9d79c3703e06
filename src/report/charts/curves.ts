/** Learning curves and inhibition functions: the data beside posterior predictions. */

import type { FitStatistic } from '../../model-file/model.js';
import type { Result } from '../../workflows/result/result.js';
import { COLOURS } from '../page/style.js';
import { type Figure, type Panel, PANEL_TITLE_HEIGHT, panelTitle } from './figure.js';

const CURVES = {
  learning: { title: 'learning curves', along: 'as the trials go on' },
  inhibition: { title: 'inhibition function', along: 'by the delay of the signal' },
};

function curvePanel(points: FitStatistic[]): Panel {
  const marginLeft = 38;
  const x = ({ at }: FitStatistic): number => at!.value;
  const predicted =
    (key: keyof FitStatistic['predicted']) =>
    (point: FitStatistic): number =>
      point.predicted[key];
  return (plot, width) => ({
    height: 210,
    marginTop: PANEL_TITLE_HEIGHT + 4,
    marginBottom: 40,
    marginLeft,
    marginRight: 10,
    x: { inset: 8, ticks: 5, label: points[0].at!.name, labelAnchor: 'center', labelArrow: 'none' },
    y: { domain: [0, 1], ticks: 4, grid: true, label: null, tickFormat: '.0%', tickSize: 0 },
    marks: [
      plot.areaY(points, {
        x,
        y1: predicted('q05'),
        y2: predicted('q95'),
        fill: COLOURS.model,
        fillOpacity: 0.2,
      }),
      plot.line(points, { x, y: predicted('mean'), stroke: COLOURS.model }),
      plot.dot(points, { x, y: 'observed', r: 3.5, stroke: COLOURS.ink }),
      panelTitle(plot, points[0].cell, width, marginLeft),
    ],
  });
}

export function curveFigures({ name, fit }: Result): Figure[] {
  return Object.entries(CURVES).flatMap(([statistic, { title, along }]): Figure[] => {
    const points = fit.filter((one) => one.statistic === statistic);
    if (!points.length) return [];
    const curveOf = ({ cell, at }: FitStatistic): string => `${at!.name} ${cell}`;
    const panels = [...new Set(points.map(curveOf))].map((own) =>
      curvePanel(points.filter((point) => curveOf(point) === own)),
    );
    return [
      {
        name: `${name} ${title}`,
        panels,
        columns: [panels.length % 3 ? 2 : 3, 1],
        legend: [
          { label: 'Data', colour: COLOURS.ink, shape: 'ring' },
          { label: 'Prediction', colour: COLOURS.model, shape: 'line' },
        ],
        caption:
          `The share of trials that end in “${points[0].outcome}”, ${along}, pooled over subjects. ` +
          'The band is the 90% interval of data simulated from the posterior.',
      },
    ];
  });
}
