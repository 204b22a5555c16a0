import type { CSSProperties, ReactElement } from 'react';

interface Props {
  /** From 0 to 1. */
  share: number;
  low: string;
  high: string;
}

export const DRAWINGS = {
  dial: Dial,
  needle: Needle,
  tank: Tank,
  thermometer: Thermometer,
  battery: Battery,
};

const DIAL_ARC = 'M26.4 97.5A55 55 0 1 1 121.6 97.5';
const NEEDLE_ARC = 'M12 62a50 50 0 0 1 100 0';
const TICKS = Array.from({ length: 11 }, (_, index) => index);

function Dial({ share, low, high }: Props): ReactElement {
  return (
    <svg viewBox="8 8 132 110" aria-hidden="true">
      <path className="track" d={DIAL_ARC} strokeWidth={10} />
      <path className="arc" d={DIAL_ARC} strokeWidth={10} pathLength={1} strokeDasharray={`${share} 2`} />
      <text x={28} y={115}>
        {low}
      </text>
      <text x={120} y={115}>
        {high}
      </text>
    </svg>
  );
}

function Needle({ share, low, high }: Props): ReactElement {
  return (
    <svg viewBox="0 6 124 74" aria-hidden="true">
      <path className="track" d={NEEDLE_ARC} strokeWidth={7} />
      <path className="arc" d={NEEDLE_ARC} strokeWidth={7} pathLength={1} strokeDasharray={`${share} 2`} />
      {TICKS.map((tick) => (
        <path
          key={tick}
          className="tick"
          d={`M19 62h${tick % 5 ? 3 : 6}`}
          transform={`rotate(${tick * 18} 62 62)`}
        />
      ))}
      <path className="needle" d="M23 62l39-3v6z" style={{ rotate: `${share * 180}deg` }} />
      <circle className="hub" cx={62} cy={62} r={5} />
      <text x={13} y={77}>
        {low}
      </text>
      <text x={111} y={77}>
        {high}
      </text>
    </svg>
  );
}

function Tank({ share, low, high }: Props): ReactElement {
  return (
    <svg viewBox="6 0 72 100" aria-hidden="true">
      <rect className="vessel" x={30} y={2} width={46} height={96} rx={10} />
      <rect className="level" x={34} y={6} width={38} height={88} rx={6} style={filledUp(share)} />
      <Scale top={6} bottom={94} x={27} low={low} high={high} />
    </svg>
  );
}

function Thermometer({ share, low, high }: Props): ReactElement {
  return (
    <svg viewBox="0 0 58 100" aria-hidden="true">
      <path className="vessel" d="M32 11a9 9 0 0 1 18 0v61a14.5 14.5 0 1 1-18 0z" />
      <rect className="level" x={36.5} y={8} width={9} height={60} rx={1} style={filledUp(share)} />
      <path className="level" d="M36.5 67h9v7.5a10 10 0 1 1-9 0z" />
      <Scale top={8} bottom={68} x={29} low={low} high={high} />
    </svg>
  );
}

function Battery({ share }: Props): ReactElement {
  return (
    <svg viewBox="0 0 56 100" aria-hidden="true">
      <rect className="terminal" x={19} y={2} width={18} height={8} rx={2.5} />
      <rect className="vessel" x={3} y={8} width={50} height={90} rx={9} />
      <rect className="level" x={8} y={13} width={40} height={80} rx={5} style={filledUp(share)} />
      <path className="divider" d="M7 33h42M7 53h42M7 73h42" />
    </svg>
  );
}

function Scale(props: { top: number; bottom: number; x: number; low: string; high: string }): ReactElement {
  const { top, bottom, x, low, high } = props;
  const marks = [0, 1, 2, 3, 4].map(
    (index) => `M${x} ${top + ((bottom - top) * index) / 4}h${index % 2 ? -2 : -4}`,
  );
  return (
    <g className="scale">
      <path className="tick" d={marks.join('')} />
      <text x={x - 6} y={top + 3}>
        {high}
      </text>
      <text x={x - 6} y={bottom + 3}>
        {low}
      </text>
    </g>
  );
}

function filledUp(share: number): CSSProperties {
  return { clipPath: `inset(${(1 - share) * 100}% 0 0)` };
}
