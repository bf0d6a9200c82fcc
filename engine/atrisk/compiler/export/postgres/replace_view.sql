-- Gives the view `target` the query `body`, and keeps its owner, its grants and its options.
DECLARE
    target text := :target;
    body text := :body;
    old pg_class;
    options text;
    grants text[];
    command text;
    refusal text;
BEGIN
    SELECT * INTO old FROM pg_class WHERE oid = to_regclass(target);
    options := coalesce(' WITH (' || array_to_string(old.reloptions, ', ') || ')', '');
    BEGIN
        EXECUTE 'CREATE OR REPLACE VIEW ' || target || options || ' AS ' || body;
        RETURN;
    EXCEPTION WHEN invalid_table_definition THEN
        -- Its columns change, so it must be made anew.
    END;

    SELECT array_agg(format(
        'GRANT %s %s ON %s TO %s %s',
        g.privilege_type,
        held.on_column,
        target,
        CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(g.grantee AS regrole) AS text) END,
        CASE WHEN g.is_grantable THEN 'WITH GRANT OPTION' END
    )) INTO grants
    FROM (
        SELECT '', coalesce(old.relacl, acldefault('r', old.relowner))
        UNION ALL
        SELECT format('(%I)', attname), attacl FROM pg_attribute WHERE attrelid = old.oid
    ) AS held (on_column, acl)
    CROSS JOIN aclexplode(held.acl) AS g;

    BEGIN
        EXECUTE 'DROP VIEW ' || target;
    EXCEPTION WHEN dependent_objects_still_exist THEN
        -- A user's view reads it. Where only the collation of columns differs, theirs can stay.
        GET STACKED DIAGNOSTICS refusal = PG_EXCEPTION_DETAIL;
        SELECT string_agg(
            format(
                '%1$I %2$s AS %1$I',
                attname,
                'COLLATE ' || CAST(nullif(attcollation, 0) AS regcollation)
            ),
            ', ' ORDER BY attnum
        ) INTO command
        FROM pg_attribute
        WHERE attrelid = old.oid;
        BEGIN
            EXECUTE 'CREATE VIEW ' || :trial || ' AS ' || body;
            IF (SELECT relnatts FROM pg_class WHERE oid = to_regclass(:trial)) <> old.relnatts THEN
                RAISE invalid_table_definition;
            END IF;
            EXECUTE 'DROP VIEW ' || :trial;
            EXECUTE 'CREATE OR REPLACE VIEW ' || target || options
                || ' AS SELECT ' || command || ' FROM (' || body || ') AS step';
            RETURN;
        EXCEPTION WHEN invalid_table_definition OR undefined_column OR datatype_mismatch THEN
            RAISE dependent_objects_still_exist USING
                MESSAGE = format('the columns of %s would change, but', target),
                DETAIL = refusal || '. Drop that first, and make it again afterwards';
        END;
    END;

    EXECUTE 'CREATE VIEW ' || target || options || ' AS ' || body;
    EXECUTE format('ALTER VIEW %s OWNER TO %s', target, CAST(old.relowner AS regrole));
    -- Default privileges may have given what had been revoked.
    FOR command IN
        SELECT DISTINCT format(
            'REVOKE ALL ON %s FROM %s',
            target,
            CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(g.grantee AS regrole) AS text) END
        )
        FROM pg_class AS c
        CROSS JOIN aclexplode(c.relacl) AS g
        WHERE c.oid = to_regclass(target)
    LOOP
        EXECUTE command;
    END LOOP;
    FOREACH command IN ARRAY coalesce(grants, '{}') LOOP
        BEGIN
            EXECUTE command;
        EXCEPTION WHEN undefined_column THEN
            -- The grant was on a column that is gone.
        END;
    END LOOP;
END
