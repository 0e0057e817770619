-- Incidents gather the rules' episodes. People are sent news of incidents, where format 1 sent them alerts.

CREATE TABLE internal.incidents (
    incident_id INTEGER NOT NULL, firm VARCHAR, opened DATE NOT NULL, closed DATE, severity VARCHAR NOT NULL,
    headline VARCHAR NOT NULL, rules VARCHAR NOT NULL, told_on DATE NOT NULL, mark DOUBLE
);
CREATE TABLE internal.news (
    news_id INTEGER NOT NULL, as_of DATE NOT NULL, incident_id INTEGER, firm VARCHAR, kind VARCHAR NOT NULL,
    severity VARCHAR NOT NULL, urgent BOOLEAN NOT NULL, rules VARCHAR NOT NULL, headline VARCHAR NOT NULL,
    brief VARCHAR NOT NULL, detail VARCHAR NOT NULL, fall DOUBLE, topic VARCHAR,
    state VARCHAR NOT NULL  -- waiting, silenced, routed, or dropped if it ended under a silence
);
ALTER TABLE internal.message_items ADD COLUMN news_id INTEGER;
ALTER TABLE internal.notices ADD COLUMN firm VARCHAR;

-- An alert that is in a message, or that a silence holds back, becomes a piece of news under the same number.
INSERT INTO internal.news BY NAME
SELECT a.alert_id AS news_id, a.as_of, a.firm, a.severity, true AS urgent, a.rule AS rules, a.headline,
       CASE WHEN a.event = 'resolved' THEN 'closed' ELSE 'remark' END AS kind,
       '' AS brief, '' AS detail, CASE WHEN a.rule = 'firm_loss' AND d.move < 0 THEN -d.move END AS fall,
       CASE WHEN a.held THEN 'silenced' ELSE 'routed' END AS state
FROM internal.alerts a LEFT JOIN internal.firm_days d ON d.date = a.as_of AND d.firm = a.firm
WHERE a.held OR a.alert_id IN (SELECT alert_id FROM internal.message_items);
UPDATE internal.message_items SET news_id = alert_id;
