# A walk through Gitea's API by two users, for scan. It starts from the repository and the issue of setup.sh.
set -eu
notes=repos/ann/notes
sh api.sh ann POST $notes/issues/1/comments '{"body": "from ann"}'
sh api.sh bob POST $notes/issues/1/comments '{"body": "from bob"}'
sh api.sh bob GET $notes/issues/1
sh api.sh ann PUT user/starred/ann/notes
sh api.sh bob PUT user/starred/ann/notes
sh api.sh bob PUT user/following/ann
sh api.sh ann POST $notes/labels '{"name": "bug", "color": "#ff0000"}'
sh api.sh ann POST $notes/issues/1/labels '{"labels": [1]}'
sh api.sh ann PATCH $notes/issues/1 '{"state": "closed"}'
