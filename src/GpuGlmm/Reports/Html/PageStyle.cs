namespace GpuGlmm.Reports.Html;

/// <summary>The page's style sheet. Its blue and orange stay apart for colour-blind readers and on a grey printer.</summary>
internal static class PageStyle
{
    public static Markup Sheet => $$"""
        :root { --ink: #1d2630; --soft: #55616e; --line: #dde2e8; --blue: #1d5490; --orange: #dd7410; color-scheme: light; }
        body { max-width: 56rem; margin: 0 auto; padding: 1.5rem 1rem; background: #fff; color: var(--ink);
          font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; print-color-adjust: exact; }
        h1 { font-size: 1.45em; line-height: 1.25; margin: 0 0 .7em; }
        h2 { font-size: 1.25em; margin: 1.9em 0 .7em; padding-bottom: .2em; border-bottom: 2px solid var(--ink); }
        h3 { font-size: 1em; margin: 1.6em 0 .4em; }
        h3 small { font-weight: normal; color: var(--soft); margin-left: .5em; white-space: nowrap; }
        dl { display: grid; grid-template-columns: max-content 1fr; gap: .15em 1.2em; margin: 0 0 1em; }
        dt, footer, figcaption, .absent { color: var(--soft); }
        dd { margin: 0; }
        dd:first-of-type { font-family: ui-monospace, monospace; }
        nav { display: flex; flex-wrap: wrap; gap: .2em 1.3em; margin-top: 1em; }
        a, summary { color: var(--blue); cursor: pointer; }
        details { margin: .8em 0; }
        footer { margin-top: 3em; font-size: .85em; }
        .fine, .warning { margin: .9em 0; padding: .5em .9em; border-left: 4px solid #3d8a5a; background: #f0f7f2; }
        .warning { border-color: var(--orange); background: #fdf4e9; }
        .warning p { margin: .2em 0 0; }
        .absent { font-size: .93em; }

        .table { overflow-x: auto; }
        table { border-collapse: collapse; font-size: .93em; font-variant-numeric: tabular-nums; }
        th, td { padding: .22em .7em; text-align: right; white-space: nowrap; }
        th { font-weight: normal; color: var(--soft); border-bottom: 1px solid var(--soft); }
        td { border-bottom: 1px solid var(--line); }
        th:first-child, td:first-child { padding-left: 0; }
        .label { text-align: left; white-space: normal; overflow-wrap: normal; }

        figure { margin: 1em 0 1.4em; min-width: 0; }
        figcaption { font-size: .85em; line-height: 1.45; margin-top: .7em; }
        .pair, .panels { display: grid; gap: 0 2.2em; grid-template-columns: repeat(auto-fit, minmax(min(19em, 100%), 1fr)); }
        .pair > figure { margin: .3em 0 .8em; }
        .panels { gap: 1em 1.6em; grid-template-columns: repeat(auto-fill, minmax(min(14em, 100%), 1fr)); align-items: end; }
        .area { position: relative; }
        .area > svg { position: absolute; width: 100%; height: 100%; overflow: visible; }
        .plot { padding-right: .8em; }
        .plot .area { height: 14em; }
        .panels .area { height: 7em; }
        .x, .y { font-size: .85em; }
        .x { margin-top: 1.7em; text-align: center; }
        .y { margin-bottom: .5em; }
        .rows { display: grid; grid-template-columns: fit-content(36%) minmax(0, 1fr) auto; column-gap: 1em; }
        .rows .x { grid-column: 2; }
        .names, .figures { display: grid; grid-auto-rows: 1fr; align-items: center; font-size: .93em; line-height: 1.2; }
        .names span { padding: .4em 0; text-align: right; }
        .pair .names span { padding: .08em 0; font-size: .86em; }
        .pair .rows .area { min-height: 10em; }
        .figures { white-space: nowrap; font-variant-numeric: tabular-nums; }
        .bars .figures { text-align: right; }

        text { font-size: .76em; fill: var(--soft); text-anchor: middle; }
        .yt { text-anchor: end; }
        .arrow { fill: var(--blue); }
        .grid { stroke: #e9edf1; }
        .axis { stroke: var(--soft); }
        .rule { stroke: var(--soft); stroke-dasharray: 4 3; }
        .interval { stroke: var(--blue); stroke-width: 2; }
        .leg { stroke: #a9c2de; }
        .clear { stroke: #eda55e; }
        .bar { stroke: var(--blue); stroke-width: 16; }
        .rest { stroke: #b4bdc7; }
        .curve { fill: none; stroke: #7fa3cb; stroke-width: 1.5; vector-effect: non-scaling-stroke; }
        .band { fill: var(--blue); fill-opacity: .12; }
        .dot { fill: var(--blue); r: 2.3px; }
        .estimate { fill: var(--blue); r: 4px; }
        .marked { fill: var(--orange); }
        .s0 { --series: var(--blue); }
        .s1 { --series: var(--orange); stroke-dasharray: 8 4; }
        .s2 { --series: #2a8a62; stroke-dasharray: 2 3; }
        .s3 { --series: #a8488f; stroke-dasharray: 10 3 2 3; }
        .s4 { --series: var(--ink); stroke-dasharray: 14 4; }
        .s5 { --series: #4aa8d8; stroke-dasharray: 5 5; }
        .curve:is(.s0, .s1, .s2, .s3, .s4, .s5) { stroke: var(--series); stroke-width: 2; }
        .band:is(.s0, .s1, .s2, .s3, .s4, .s5) { fill: var(--series); }
        .legend { display: flex; flex-wrap: wrap; justify-content: center; gap: .2em 1.5em; margin-top: .5em; font-size: .85em; }
        .legend svg { width: 2.4em; height: .8em; margin-right: .5em; }

        @media (max-width: 34em) {
          body { font-size: 14px; }
          th, td { padding: .22em .4em; }
          .forest { grid-template-columns: fit-content(36%) 1fr 0; }
          .forest .figures { display: none; }
        }
        @media print {
          body { max-width: none; padding: 0; font-size: 10pt; }
          nav { display: none; }
          h2, h3 { break-after: avoid; }
          figure, tr, .pair, .warning { break-inside: avoid; }
          .table { overflow: visible; }
          .label { overflow-wrap: anywhere; }
        }
        """;
}
