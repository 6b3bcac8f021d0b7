/** The vectors' election event, with its board, both keys and one voter's area. */
export async function seedSequent(admin, vectors, voter) {
  const { tenant_id, election_event_id, board } = vectors;
  await admin.query(
    'INSERT INTO sequent_backend.election_event VALUES ($1, $2, $3)',
    [
      election_event_id,
      tenant_id,
      { id: 1, database_name: board, is_archived: false },
    ],
  );
  for (const secret of vectors.vault) {
    await admin.query(
      'INSERT INTO sequent_backend.secret VALUES ($1, $2, $3, $4)',
      [
        secret.tenant_id,
        secret.election_event_id,
        secret.key,
        Buffer.from(secret.value_hex, 'hex'),
      ],
    );
  }
  await admin.query("INSERT INTO realm VALUES ('r', $1)", [
    `tenant-${tenant_id}-event-${election_event_id}`,
  ]);
  await admin.query("INSERT INTO user_entity VALUES ($1, 'r')", [voter.id]);
  await admin.query(
    "INSERT INTO user_attribute VALUES ('locale', 'es', $1), ('area-id', $2, $1)",
    [voter.id, voter.area],
  );
}
