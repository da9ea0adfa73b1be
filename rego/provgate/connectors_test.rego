package provgate_test

import data.provgate.fixtures_test as f

test_a_connector_fires_when_one_variable_meets_each_pattern if {
	routes := {
		"both": [{"key": f.exact(["env"]), "value": f.exact(["prod"])}, {"key": f.wild("^build"), "value": f.wild("")}],
		"crossed": [{"key": f.exact(["env"]), "value": f.exact(["7"])}],
		"half": [{"key": f.exact(["env"]), "value": f.wild("")}, {"key": f.exact(["team"]), "value": f.wild("")}],
	}
	names := data.provgate.connectors with data.provgate.routes as routes
		with input as {"variables": {"ENV": "Prod", "build.id": "7"}}
	names == {"both"}
}
