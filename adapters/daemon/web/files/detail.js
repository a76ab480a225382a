// The view of one incident, stream or alert, which the address names after its "#".
"use strict";

function memberLane(member, number, incident) {
  const unsettled = FAULTS.includes(member.condition) ? member.condition : "settling";
  const standing = incident.state === "closed" ? "" : badge(member.back ? "back or accepted" : unsettled);
  const now = howFar(member);
  return make("article", { className: "lane" },
    make("div", {},
      make("h3", {}, member.stream ? link("stream", member.stream, named(member.name)) : named(member.name), " ", standing),
      !number && incident.stream_count > 1 ? make("p", { className: "origin" }, "Likeliest origin") : "",
      make("p", {}, sentence(member.summary)),
      soft(
        `From ${moment(member.location_time, member.location)} · `,
        member.raised === null ? "its alert is not in the history" : link("alert", member.alert, "First alert"),
      ),
      now && !member.joint ? soft(`Now · ${now}`) : "",
    ),
    sketchOf(member.sketch, member.name, incident.axis.cut),
  );
}

function incidentView(incident) {
  const { streams, axis, stream_count: count } = incident;
  const closed = incident.state === "closed";
  return {
    title: [`${incident.feed}: incident ${closed ? "of" : "since"} ${incidentStart(incident)} `, badge(incident.state)],
    text: `${closed ? `Over${incident.time ? ` at ${plainTimes(incident.time)}` : ""}: all is back or accepted. ` : ""}${incidentCounts(incident)}`,
    body: [
      ...(closed ? [] : incidentEnding(incident)),
      legendOf(axis, streams.map((member) => member.sketch)),
      make("div", { className: "lanes" },
        make("div", { className: "lane ruler" }, soft(axis.by_time ? "" : "By each stream's count of values"), axisOf(axis)),
        ...streams.map((member, number) => memberLane(member, number, incident)),
      ),
      count > streams.length && soft(`The first ${grouped(streams.length)} of ${grouped(count)} streams. `, moreButton("members")),
    ],
  };
}

function blame(contributions) {
  const shares = Object.entries(contributions ?? {}).sort((one, other) => other[1] - one[1]).slice(0, 6);
  return !shares.length ? [] : [
    soft(JOINT_MEANING),
    make("h3", {}, "Columns most to blame"),
    make("dl", { className: "blame" }, ...shares.flatMap(([column, share]) => [
      make("dt", {}, named(column)),
      make("dd", {}, make("span", { style: `width: ${Math.round(70 * share)}%` }), ` ${percent(share)}`),
    ])),
  ];
}

function streamView(stream) {
  const off = stream.off_baseline;
  const wrong = howFar(stream);
  return {
    title: [`${named(stream.name)} in ${stream.feed} `, ...badges(stream)],
    text: wrong && `${wrong}.${off ? ` Off its baseline since ${moment(off.since_time, off.since)}.` : ""}`,
    body: [
      ...(stream.sketch ? [sketchOf(stream.sketch, stream.name), legendOf(null, [stream.sketch])] : []),
      stream.incident && make("p", {}, "It is part of ", link("incident", stream.incident, "an open incident"), "."),
      ...(stream.accept || off ? streamEnding(stream) : []),
      ...(off && stream.contributions ? blame(stream.contributions) : [stream.joint && soft(JOINT_MEANING)]),
    ],
    note: `The chart shows the latest values.${stream.dependence === "none" ? "" : ` Dependence and wander that are allowed for: ${stream.dependence}.`}`,
  };
}

function alertView(alert, now) {
  const note = "The chart is as it stood at the alarm.";
  return { title: [`Alert, ${ago(alert.raised, now)}`], text: plainTimes(alert.message), body: blame(alert.contributions), note };
}

function showChart(kind, id, found, status, other) {
  const chart = byId("chart");
  chart.hidden = !found.has_chart || Boolean(status.charts_need);
  const source = address(`charts/${kind}s/${id}.svg?narrow=${Number(narrow.matches)}&at=${found.count ?? 0},${found.limits ?? ""}`);
  // A chart that is still loading is left to finish, or a busy stream's would never show.
  if (!chart.hidden && chart.src !== source && (other || chart.complete)) {
    if (other) chart.removeAttribute("src");
    Object.assign(chart, { src: source, alt: `Chart: ${found.message ?? found.name}` });
  }
}

async function fetchDetail(kind, id) {
  return get(`api/${kind}s/${id}?chart=no&limit=${lengths.members}`).catch((error) => {
    if (error.status === 404) return { missing: error.message };
    throw error;
  });
}

function showDetail(kind, id, found, status, other) {
  const views = { incident: incidentView, stream: streamView, alert: alertView };
  const view = found.missing ? { title: ["Not found"], text: found.missing, body: [] } : views[kind](found, status.now);
  update(byId("detail-title"), view.title);
  update(byId("detail-text"), [view.text]);
  update(byId("detail-body"), view.body);
  update(byId("detail-note"), [found.has_chart && (status.charts_need ? `No chart: ${status.charts_need}.` : view.note)]);
  Object.assign(byId("detail-stream"), { hidden: !found.stream, href: `#stream=${found.stream}` });
  showChart(kind, id, found, status, other);
}
