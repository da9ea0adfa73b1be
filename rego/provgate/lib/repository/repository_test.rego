package provgate.lib.repository_test

import data.provgate.lib.repository

_locations(purl_type, urls) := locations if {
	artifact := {"type": purl_type, "namespace": "shop", "name": "App", "repositories": urls}
	locations := repository.locations with input as {"artifact": artifact}
}

test_an_images_repository_ends_in_its_name if {
	_locations("oci", ["r.example/team", "r.example/team/app"]) == {"r.example/team/app"}
}

test_a_docker_purl_means_docker_hub if _locations("docker", []) == {"docker.io/shop/app"}

test_other_repositories_stay_as_they_are if _locations("npm", ["r.example/Team"]) == {"r.example/Team"}
