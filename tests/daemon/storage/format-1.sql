-- A database of format 1. Never edit: later releases must open it as it is.
PRAGMA application_id = 1650683763;
PRAGMA user_version = 1;
CREATE TABLE state (only INTEGER PRIMARY KEY CHECK (only = 1), document TEXT NOT NULL);
CREATE TABLE blobs (id TEXT PRIMARY KEY, bytes BLOB NOT NULL);
CREATE TABLE audit (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, actor TEXT NOT NULL,
  action TEXT NOT NULL, policy INTEGER, ring_version INTEGER, reason TEXT NOT NULL);
CREATE TABLE measurements (host TEXT, device TEXT, time_s REAL NOT NULL, document TEXT NOT NULL,
  PRIMARY KEY (host, device));
CREATE TABLE training_rows (policy INTEGER, clients REAL, read_percent REAL, weights TEXT,
  response_ms REAL NOT NULL, error_rate REAL NOT NULL,
  PRIMARY KEY (policy, clients, read_percent, weights));
CREATE TABLE samples (end_s REAL PRIMARY KEY, seconds REAL NOT NULL, traffic TEXT NOT NULL);
CREATE TABLE knowledge (version INTEGER NOT NULL);
INSERT INTO knowledge VALUES (0);
INSERT INTO state VALUES (1, '{
 "format": 1,
 "sequence": 9,
 "fence": 3,
 "last_id": 2,
 "policies": [
  [
   0,
   {
    "builder": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
    "live_ring": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
    "live_ring_is_ours": true,
    "settled_ring": "",
    "pinned": [
     4
    ],
    "paused": true,
    "rollouts": [
     {
      "id": 2,
      "policy": 0,
      "kind": "orders",
      "phase": "paused",
      "actor": "bacos",
      "alpha": 0.25,
      "total_moves": 48,
      "origin": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
      "target": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
      "steps": [
       {
        "alpha": 0.25,
        "moves": 12,
        "ring_version": 8,
        "started_s": 1800000000.0,
        "arrived_s": null,
        "verdict": ""
       }
      ]
     }
    ]
   }
  ]
 ],
 "orders": [
  {
   "disk": {
    "host": "127.0.0.1",
    "device": "sda"
   },
   "kind": "drain",
   "actor": "admin",
   "expires_s": 1900000000.0,
   "fulfilled": false
  }
 ]
}');
INSERT INTO blobs VALUES ('ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad', x'616263');
INSERT INTO audit VALUES (1, 1800000100, 'admin', 'pause', 0, 8, 'rollout 2');
INSERT INTO measurements VALUES ('127.0.0.1', 'sda', 1800000000, '{"version": 1, "iops": 150.0, "read_iops": 150.0, "write_iops": 150.0, "mixed_iops": null, "source": "vendor", "model": "", "flags": []}');
INSERT INTO training_rows VALUES (0, 25, 80, '{"fast":0.75,"slow":0.25}', 250, 0);
INSERT INTO samples VALUES (1800000060, 60, '{"policies": {"0": {"reads": 800.0, "writes": 200.0, "errors": 0.0, "read_seconds": 8.0, "write_seconds": 6.0, "transfers": 1000.0, "bytes": 4096000.0}}, "lines": 3000, "unreadable_lines": 0, "dropped": 0}');
