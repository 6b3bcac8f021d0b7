import { withAttestation } from '../../audit/completeness/standing.ts';

const period = (since, until, count) => ({
  since: 1e6 * since,
  until: 1e6 * until,
  count,
});
const lines = (...args) => ({ kind: 'undelivered', ...period(...args) });
const compared = (since, until, found) => ({
  kind: 'comparison',
  ...period(since, until),
  ...found,
});
const after = (...records) => records.reduce(withAttestation, {});

it("counts the listener's lines once, however often the log is read", () => {
  const once = [lines(1, 2, 5), lines(3, 4, 2)];
  expect(after(...once).undelivered).toEqual(period(1, 4, 7));
  expect(after(...once, ...once, lines(1, 4, 7)).undelivered).toEqual(
    period(1, 4, 7),
  );
});

it('ends a gap only by a comparison of its whole period', () => {
  const gap = compared(0, 9, { missing: period(2, 6, 3) });
  expect(after(gap, compared(9, 12), compared(3, 12)).missing).toEqual(
    period(2, 6, 3),
  );
  expect(after(gap, compared(1, 7)).missing).toBeUndefined();
  expect(after(lines(2, 6, 3), compared(3, 9)).undelivered).toBeDefined();
  expect(
    after(lines(2, 6, 3), compared(0, 3), compared(3, 9), lines(2, 6, 3))
      .undelivered,
  ).toBeUndefined();
});

it("keeps the listener's word where Keycloak stored no events", () => {
  const hole = compared(0, 9, { unchecked: period(1, 7, 40) });
  expect(after(lines(2, 6, 3), hole).undelivered).toBeDefined();
  expect(after(hole, lines(2, 6, 3)).undelivered).toBeDefined();
});

it('claims no comparison for the time between two', () => {
  expect(after(compared(0, 2), compared(5, 7)).compared).toMatchObject({
    since: 5e6,
  });
});

it('remembers what was accepted, and reports what comes later', () => {
  const accepted = [
    lines(1, 2, 5),
    { kind: 'accepted', until: 3e6 },
    lines(1, 2, 5),
  ];
  expect(after(...accepted)).toEqual({ accepted: period(1, 2, 5) });
  expect(after(...accepted, lines(4, 4, 1)).undelivered).toEqual(
    period(4, 4, 1),
  );
});

it('lets a note of a restore answer only what was lost before it', () => {
  const [lost, note] = [
    (lostAt) => ({ kind: 'went-back', lostAt }),
    { kind: 'restore', since: 1, until: 5, afterRow: 1 },
  ];
  expect(after(lost(4), note, lost(5)).wentBack).toBeUndefined();
  expect(after(lost(4), note, lost(6)).wentBack).toBeDefined();
  expect(after(lost(6), note).wentBack).toBeDefined();
});

it('lets the schedule end no gap at its edge, and hides nothing that it finds after an acceptance', () => {
  const scheduled = (since, until, found) =>
    compared(since, until, { resume: {}, ...found });
  const gaps = { missing: period(5, 5, 1), extra: period(6, 6, 1) };
  expect(after(scheduled(0, 5, gaps), scheduled(5, 9))).toMatchObject(gaps);
  const accepted = [lines(1, 7, 5), { kind: 'accepted', until: 8e6 }];
  expect(after(...accepted, scheduled(0, 5, gaps))).toMatchObject(gaps);
  expect(
    after(...accepted, compared(0, 9, { missing: period(7.5, 7.5, 1) }))
      .missing,
  ).toBeDefined();
});
