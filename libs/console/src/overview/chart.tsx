import type { VNode } from 'preact';
import type { ActivityView } from '#admin';
import { Time } from '#platform';
import { Panel, span } from '../shell/index.js';

const count = (value: number): string => value.toLocaleString('en');

export function Chart({
  title,
  of,
  activity: { steps, stepSeconds },
}: {
  title: string;
  of: 'issued' | 'refused';
  activity: ActivityView;
}): VNode {
  const values = steps.map((step) => step[of]);
  const [total, peak, width] = [
    values.reduce((sum, value) => sum + value, 0),
    Math.max(...values),
    100 / steps.length,
  ];
  const summary = peak > 0 ? `At most ${count(peak)} in ${span(stepSeconds * 1000)}` : 'None in this time';
  return (
    <Panel title={title} aside={<small>{summary}</small>}>
      <p class="figure">{count(total)}</p>
      <svg class={`chart ${of}`} role="img" aria-label={`${title}: ${count(total)}. ${summary}`}>
        {steps.map((step, index) => {
          const height = Math.max(step[of] > 0 ? 4 : 1.5, (100 * step[of]) / Math.max(peak, 1));
          return (
            <rect
              class={step[of] > 0 ? undefined : 'none'}
              x={`${index * width}%`}
              width={`${width * 0.75}%`}
              y={`${100 - height}%`}
              height={`${height}%`}
              rx="1"
            >
              <title>{`${count(step[of])} from ${step.from.slice(0, 16).replace('T', ' ')} UTC`}</title>
            </rect>
          );
        })}
      </svg>
      <small class="axis">
        <Time value={steps[0]?.from} />
        <span>Now</span>
      </small>
    </Panel>
  );
}
